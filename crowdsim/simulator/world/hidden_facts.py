"""The hidden facts of one replication. Strategies never receive any of these objects."""

import functools
import itertools
from array import array
from collections import Counter
from collections.abc import Callable, Iterator, Sequence

import attrs

from crowdsim.common.seeds import Seeds, small_key
from crowdsim.plugin_api.behavior import Behavior
from crowdsim.simulator.scenario.distributions import Spread
from crowdsim.simulator.scenario.keys import SECONDS
from crowdsim.simulator.scenario.mistake_costs import Matrix
from crowdsim.simulator.world.arrivals_and_hours import Hours

_ABSENCES_DEALT = 16


@attrs.frozen(eq=False)
class TaskFacts:
    """Parallel lists by task number. Tasks to label come first, then the gold tasks."""

    count: int
    options: tuple[str, ...]
    type_names: tuple[str, ...]
    names: list[str]
    types: list[int]
    #: UNKNOWN where a trace has no truth.
    truths: list[int]
    #: The truth; on a trace that lacks it, the recorded majority.
    apparent: list[int]
    decoys: list[int]
    eases: list[float]
    #: Random and all but surely distinct.
    ids: list[int]
    #: The chance that a worker takes the task's decoy for its truth; empty if none ever does.
    misleading: list[float] = attrs.field(factory=list)
    #: Where the options are ordered: how likely a miss is, against one that is a step nearer.
    near_miss: float | None = None
    mistake_costs: Matrix | None = None
    #: Of synthetic tasks: the chance of each truth, and by truth of each decoy.
    prior: Sequence[float] = ()
    lures: Sequence[Sequence[float]] = ()

    @functools.cached_property
    def packed(self) -> tuple["array[int]", "array[int]", "array[float]", "array[int]"]:
        """Keys, types, eases and apparent labels as arrays, which stay in the processor's cache."""
        keys = array("i", map(small_key, self.ids))
        return keys, array("H", self.types), array("d", self.eases), array("H", self.apparent)


@attrs.frozen(eq=False)
class Habits:
    """Endless draws of the traits that change from one assignment or visit to the next."""

    work_times: Iterator[float]
    aways: Iterator[float]
    sittings: Iterator[float]
    patiences: Iterator[float]
    work_time: Spread

    @functools.cached_property
    def mean_work_time(self) -> float:
        return float(SECONDS.quantiles(self.work_time, 10_000).mean())


@attrs.frozen(eq=False)
class BoundBehavior:
    """A behavior plugin with its parameters bound."""

    name: str
    cls: type[Behavior]
    build: Callable[[], Behavior]


@attrs.frozen(eq=False, kw_only=True)
class WorkerFacts:
    """One worker's hidden facts and traits."""

    name: str
    group: str
    behavior: BoundBehavior
    key: int
    price: float
    habits: Habits
    first_away: float
    #: By task type. On a trace they are empty, or replace the recorded labels.
    accuracies: tuple[float, ...] = ()
    #: Row by apparent label, in place of the accuracies.
    confusion: list[list[float]] | None = None
    #: On a trace, the only tasks this worker can take: their label, seconds and confidence.
    recorded: dict[int, tuple[int, float | None, float | None]] | None = None
    capacity: float = float("inf")
    announced_capacity: int | None = None
    visits: float = float("inf")
    drop_rate: float = 0.0
    deny_rate: float = 0.0
    #: How many times faster than their habits say they work and come back.
    speed: float = 1.0
    crowd: str | None = None
    reputation: str | None = None
    is_model: bool = False
    shared_mistakes: float = 0.0
    family_key: int = 0
    #: None for a worker who reports no confidence.
    self_knowledge: float | None = None
    overconfidence: float = 0.0
    hours: Hours | None = None
    daily_capacity: float = float("inf")
    min_wage: float = 0.0
    wage_scale: float = 1.0

    def hourly(self, pay: float) -> float:
        """What they expect to earn in an hour of work at this pay."""
        return pay * 3600 * self.speed / max(self.habits.mean_work_time, 1e-9)

    def absences(self) -> Iterator[float]:
        """The time away before each visit. A seed's runs depend on how these are dealt."""
        yield self.first_away
        while True:
            yield from reversed(list(itertools.islice(self.habits.aways, _ABSENCES_DEALT)))


@attrs.frozen(eq=False)
class World:
    seeds: Seeds
    tasks: TaskFacts
    people: list[WorkerFacts]
    #: On a trace: for each task, the people who answered it, in this replication's random order.
    answerers: list[list[int]] | None = None
    #: Whether open requests are served in that order, rather than by whoever comes.
    shuffled: bool = False
    #: By task, where they come over time; and the longest that one should wait for its label.
    arrivals: Sequence[float] = ()
    max_wait: float | None = None

    @property
    def crowds(self) -> list[str]:
        return list(dict.fromkeys(one.crowd for one in self.people if one.crowd is not None))

    @property
    def models(self) -> list[str]:
        """Those of the crowds that are one model."""
        sizes = Counter(one.crowd for one in self.people)
        named = (one.crowd for one in self.people if one.is_model)
        return [crowd for crowd in named if crowd is not None and sizes[crowd] == 1]
