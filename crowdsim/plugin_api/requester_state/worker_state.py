"""What a requester knows of one worker."""

from collections.abc import Container

import attrs


@attrs.frozen
class Profile:
    """What the platform shows of a worker.

    `price` includes the platform's fee. `capacity` is the number of assignments the worker
    announces they will take in all, or None.
    """

    price: float
    crowd: str | None
    reputation: str | None
    capacity: int | None


@attrs.define(eq=False, weakref_slot=False)
class WorkerState:
    """One requester's record of one worker's account: its work so far, and whether it gets more."""

    name: str
    profile: Profile
    #: The cost of one answer, in the ledger's units.
    price: int
    #: The only tasks that the worker can do, or None if they can do any.
    eligible: Container[int] | None = None
    #: Every task that they were ever assigned. No task is offered to them twice.
    seen: set[int] = attrs.field(factory=set)
    #: The number that the strategy knows them by, or -1 until they first arrive.
    number: int = -1
    #: The tasks with an open request for this worker alone, the oldest first.
    direct_requests: dict[int, None] = attrs.field(factory=dict)
    answers: int = 0
    #: The time that they have spent on work, paid or not.
    seconds: float = 0.0
    blocked: bool = False
    #: The reason for the block, if the strategy gave one.
    blocked_for: str = ""
    passed_over: bool = False
    #: Whether an admission rule is holding them back for the time being.
    is_held: bool = False
    #: False for good once they are blocked, passed over, gone, or cost more than the money left.
    is_available: bool = True

    def can_take(self, task: int) -> bool:
        """Whether the task may be assigned to this worker."""
        is_eligible = self.eligible is None or task in self.eligible
        return self.is_available and is_eligible and task not in self.seen

    def can_be_asked(self, task: int) -> bool:
        """Whether a direct request for the task may be sent to this worker."""
        return self.can_take(task) and task not in self.direct_requests
