from job_helpers import job, out

__all__ = ["job", "out"]
