"""Names that are defined in the neighbouring modules. Import them from there."""

from crowdsim.plugin_api.requester_state.answers import Answer, Miss, MissReason
from crowdsim.plugin_api.requester_state.assignment import Assignment
from crowdsim.plugin_api.requester_state.job_spec import JobSpec
from crowdsim.plugin_api.requester_state.worker_state import Profile, WorkerState

__all__ = ["Answer", "Assignment", "JobSpec", "Miss", "MissReason", "Profile", "WorkerState"]
