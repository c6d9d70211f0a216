"""One task given to one worker."""

import attrs

from crowdsim.plugin_api.requester_state.request_queues import RequestQueue
from crowdsim.plugin_api.requester_state.worker_state import WorkerState


@attrs.define(eq=False, weakref_slot=False)
class Assignment:
    """A request that a worker has taken."""

    worker_state: WorkerState
    task: int
    #: The queue that the request came from, or None if it was sent directly to this worker.
    queue: RequestQueue | None
    assigned_at: float
