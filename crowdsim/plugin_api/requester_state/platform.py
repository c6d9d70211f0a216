"""The two things that the books talk to: the place where the work is done, and a journal."""

from collections.abc import Collection, Iterable, Mapping
from typing import Protocol

from crowdsim.plugin_api.requester_state.entries import Assignment, WorkerState
from crowdsim.plugin_api.requester_state.request_queues import Queue


class Platform:
    """Where answers come from. The books tell it of whatever it may have to act on.

    It must not call the strategy from inside these methods, since the strategy may be the caller.
    """

    #: The numbers of the workers who are there now.
    online: Collection[int] = ()
    #: Where work goes out in batches: how many more there may be.
    rounds_left: float | None = None
    #: Where workers are not known until they answer: how many there are by crowd, and the most
    #: that an answer from any of them costs.
    crowd_sizes: Mapping[str | None, int] | None = None
    price: float | None = None

    @property
    def now(self) -> float:
        raise NotImplementedError

    def qualified(self, task: int) -> Iterable[int] | None:
        """The workers met so far who can do the task, where not everybody can."""
        return None

    def wake_in(self, seconds: float) -> None:
        raise NotImplementedError

    def posted(self, queue: Queue) -> None:
        """A request has joined the queue."""

    def aimed(self, worker_state: WorkerState) -> None:
        """A request is aimed at this worker."""

    def withdrawn(self, task: int) -> None:
        """The strategy wants none of the answers that it asked of anyone, or of a crowd."""

    def released(self) -> None:
        """An assignment has ended unpaid, so its money is free again."""

    def dismissed(self, worker_state: WorkerState) -> None:
        """The worker gets no more work."""

    def blocked(self, worker_state: WorkerState) -> None:
        """And that is the strategy's own doing."""

    def resumed(self) -> None:
        """Every task was decided, and now one is open again."""

    def needs_attention(self) -> None:
        """There may be misses to report, or the job may be over."""


class EventRecorder(Protocol):
    def assignment(
        self,
        assignment: Assignment,
        outcome: str,
        label: int | None,
        confidence: float | None = None,
    ) -> None: ...

    def decision(self, task: int, label: int | None, reason: str) -> None: ...

    def happening(self, event: str, **details: object) -> None: ...
