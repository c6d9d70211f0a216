"""The small things that the books hold, and that a strategy is told of."""

from collections.abc import Container, Mapping, Sequence
from typing import TYPE_CHECKING, Literal, TypeAlias

import attrs

if TYPE_CHECKING:
    from crowdsim.plugin_api.requester_state.request_queues import Queue

MissReason: TypeAlias = Literal["denied", "dropped", "expired", "unavailable"]


@attrs.define(weakref_slot=False)
class Answer:
    """A paid answer. `label` indexes `desk.options`; `seconds` is how long the work took.

    `confidence` is what the worker reports, from 0 to 1, if anything. It need not be true.
    """

    task: int
    worker: int
    label: int
    gold: bool
    seconds: float
    confidence: float | None = None


@attrs.frozen
class Miss:
    """A request aimed at a worker or a crowd, or for a gold task, that will bring no answer."""

    task: int
    worker: int | None
    crowd: str | None
    reason: MissReason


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


@attrs.frozen(kw_only=True)
class JobSpec:
    """What a requester knows of the job. The tasks to label come first, and then the gold."""

    tasks: int
    gold: Mapping[int, int]
    options: tuple[str, ...]
    type_names: tuple[str, ...]
    #: By task: a place in `type_names`.
    types: Sequence[int]
    tie_seed: int
    budget: float | None = None
    #: The crowds that are each one model.
    models: tuple[str, ...] = ()
    #: By truth and label.
    mistake_costs: tuple[tuple[float, ...], ...] | None = None
    #: Whether the tasks come over time.
    is_stream: bool = False

    @property
    def size(self) -> int:
        return self.tasks + len(self.gold)


@attrs.define(eq=False, weakref_slot=False)
class WorkerState:
    """The dealings between one requester and one worker's account."""

    name: str
    profile: Profile
    #: In the ledger's units.
    price: int
    #: The only tasks that the worker can do, where that is not all of them.
    eligible: Container[int] | None = None
    #: Every task that they were ever assigned. None is offered twice.
    seen: set[int] = attrs.field(factory=set)
    #: What the strategy calls them, once they have been met.
    number: int = -1
    #: Tasks asked of this worker alone, the oldest first.
    aimed: dict[int, None] = attrs.field(factory=dict)
    #: Those that they take from, their own crowd's first.
    queues: tuple["Queue", ...] = ()
    answers: int = 0
    #: Spent on work, paid or not.
    seconds: float = 0.0
    blocked: bool = False
    #: Why, if the strategy said.
    blocked_for: str = ""
    passed_over: bool = False
    #: By an admission rule, for the time being.
    is_held: bool = False
    #: False for good once the worker is blocked, passed over, gone, or dearer than the money left.
    welcome: bool = True

    def can_take(self, task: int) -> bool:
        is_eligible = self.eligible is None or task in self.eligible
        return self.welcome and is_eligible and task not in self.seen

    def can_be_asked(self, task: int) -> bool:
        return self.can_take(task) and task not in self.aimed


@attrs.define(eq=False, weakref_slot=False)
class Assignment:
    """A request that a worker has taken."""

    worker_state: WorkerState
    task: int
    #: Where it came from; None if it was aimed at this worker.
    queue: "Queue | None"
    since: float
