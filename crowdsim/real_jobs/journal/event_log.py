"""A job's log, in the format of a run's. It is written afresh whenever the journal grows."""

from collections.abc import Callable, Sequence

from crowdsim._version import __version__
from crowdsim.real_jobs.file_names import LOG_FILE
from crowdsim.real_jobs.journal.job_state import JobState
from crowdsim.simulator.market.log_events import LOG_FORMAT, RequesterRecorder, TaskNames
from crowdsim.simulator.market.log_writer import EventLog

#: The name that the log gives the job's one requester.
_REQUESTER = "job"


def open_job_log(
    job: JobState, tasks: Sequence[str], clock: Callable[[], float]
) -> tuple[EventLog, RequesterRecorder]:
    """A new log with its first line written, and the recorder that writes the rest."""
    settings, log = job.settings, EventLog(job.folder / LOG_FILE)
    log.record(
        {
            "event": "job",
            "format": LOG_FORMAT,
            "crowdsim": __version__,
            "started_at": job.started_at,
            "seed": settings.seed,
            "options": settings.options,
            "strategy": settings.policy.strategy,
            "budget": settings.policy.budget,
        }
    )
    names = TaskNames(tasks, len(tasks) - len(job.gold), settings.options)
    return log, RequesterRecorder(log, names, clock, _REQUESTER)
