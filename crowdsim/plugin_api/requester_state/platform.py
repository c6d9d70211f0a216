"""The interface between a requester's state and the source of its answers."""

from collections.abc import Collection, Iterable, Mapping

from crowdsim.plugin_api.requester_state.request_queues import RequestQueue
from crowdsim.plugin_api.requester_state.worker_state import WorkerState


class Platform:
    """Where answers come from: a simulated market, a batch planner, or a test's manual desk.

    The desk reads the time and the workers from it. The requester's state calls its `on_` methods
    after each change that it may have to act on. It must not call the strategy from inside them,
    because the strategy may be the caller.
    """

    #: The numbers of the workers who are online now.
    online: Collection[int] = ()
    #: If work goes out in batches, how many more there may be.
    rounds_left: float | None = None
    #: If workers are not known until they answer, how many there are in each crowd, and the most
    #: that an answer from any of them costs.
    crowd_sizes: Mapping[str | None, int] | None = None
    price: float | None = None

    @property
    def now(self) -> float:
        """The time since the job began, in seconds."""
        raise NotImplementedError

    def qualified(self, task: int) -> Iterable[int] | None:
        """The workers seen so far who can do the task, or None if everybody can."""
        return None

    def wake_in(self, seconds: float) -> None:
        """Have the strategy's `woken` called after this delay."""
        raise NotImplementedError

    def schedule_update(self) -> None:
        """Check, once the strategy's call has returned, for misses and for the end of the job."""

    def on_queued_request(self, queue: RequestQueue) -> None:
        """A request has joined the queue."""

    def on_direct_request(self, worker: WorkerState) -> None:
        """A request has been sent to this worker alone."""

    def on_task_withdrawn(self, task: int) -> None:
        """The strategy no longer wants the task's answers that it asked of anyone or of a crowd."""

    def on_assignment_released(self) -> None:
        """An assignment has ended unpaid, so its money is available again."""

    def on_worker_dismissed(self, worker: WorkerState) -> None:
        """The worker gets no more work, for whatever reason."""

    def on_worker_blocked(self, worker: WorkerState) -> None:
        """The worker has been blocked. This follows `on_worker_dismissed`."""

    def on_hiring_resumed(self) -> None:
        """Every task was decided, and now one is open again."""
