"""The hidden facts of one replication. Strategies never receive any of these objects."""

import functools
import itertools
from array import array
from collections import Counter
from collections.abc import Callable, Iterator, Sequence

import attrs

from crowdsim.common.seeds import Seeds, small_key
from crowdsim.plugin_api.behavior import Behavior
from crowdsim.simulator.scenario.distributions import NumberOrDistribution
from crowdsim.simulator.scenario.keys import SECONDS
from crowdsim.simulator.scenario.mistake_costs import CostMatrix
from crowdsim.simulator.world.arrivals_and_hours import WeeklySchedule

_ABSENCES_PER_DRAW = 16

#: The label of an answer in a trace, and its seconds and confidence if they are known. It is a
#: plain tuple, because a trace can hold millions.
RecordedAnswer = tuple[int, float | None, float | None]


@attrs.frozen(eq=False)
class TaskFacts:
    """The tasks, as lists indexed by task number. Tasks to label come first, then the gold."""

    #: How many tasks there are to label.
    count: int
    options: tuple[str, ...]
    type_names: tuple[str, ...]
    names: list[str]
    types: list[int]
    #: UNKNOWN where a trace has no truth.
    truths: list[int]
    #: The label that workers aim at: the truth, or on a trace that lacks it the recorded majority.
    apparent: list[int]
    decoys: list[int]
    eases: list[float]
    #: A random key for each task, which is almost surely unique. See `common.seeds`.
    ids: list[int]
    #: The chance that a worker takes the task's decoy for its truth; empty if none ever does.
    misleading: list[float] = attrs.field(factory=list)
    #: Where the options are ordered: how likely a miss is, against one that is a step nearer.
    near_miss: float | None = None
    mistake_costs: CostMatrix | None = None
    #: For synthetic tasks, the chance of each truth, and of each decoy as `[truth][decoy]`.
    prior: Sequence[float] = ()
    lures: Sequence[Sequence[float]] = ()

    @functools.cached_property
    def packed(self) -> tuple["array[int]", "array[int]", "array[float]", "array[int]"]:
        """Keys, types, eases and apparent labels as arrays, which stay in the processor's cache."""
        keys = array("i", map(small_key, self.ids))
        return keys, array("H", self.types), array("d", self.eases), array("H", self.apparent)


@attrs.frozen(eq=False)
class WorkerTimings:
    """Endless draws of the traits that change from one assignment or visit to the next.

    All the workers of a group draw from the same iterators.
    """

    work_times: Iterator[float]
    absences: Iterator[float]
    #: The most assignments that a worker does in one visit.
    sittings: Iterator[float]
    #: How long a worker waits for work before leaving.
    patiences: Iterator[float]
    #: The distribution behind `work_times`.
    work_time: NumberOrDistribution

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
    #: A random key. With a task's key it fixes the worker's draw for that task.
    key: int
    price: float
    timings: WorkerTimings
    first_absence: float
    #: One for each task type. On a trace they are empty, or else replace the recorded labels.
    accuracies: tuple[float, ...] = ()
    #: A confusion matrix with a row for each apparent label, used in place of the accuracies.
    confusion: list[list[float]] | None = None
    #: On a trace, the worker's answer to each task. They can take no other task.
    recorded: dict[int, RecordedAnswer] | None = None
    capacity: float = float("inf")
    announced_capacity: int | None = None
    visits: float = float("inf")
    drop_rate: float = 0.0
    deny_rate: float = 0.0
    #: How many times faster than their timings say they work and come back.
    speed: float = 1.0
    crowd: str | None = None
    reputation: str | None = None
    is_model: bool = False
    shared_mistakes: float = 0.0
    family_key: int = 0
    #: None for a worker who reports no confidence.
    self_knowledge: float | None = None
    overconfidence: float = 0.0
    hours: WeeklySchedule | None = None
    daily_capacity: float = float("inf")
    min_wage: float = 0.0
    wage_scale: float = 1.0

    def hourly_wage(self, pay: float) -> float:
        """What they expect to earn in an hour of work at this pay."""
        return pay * 3600 * self.speed / max(self.timings.mean_work_time, 1e-9)

    def absences(self) -> Iterator[float]:
        """The time away before each visit. A seed's results depend on the order of these draws."""
        yield self.first_absence
        while True:
            yield from reversed(list(itertools.islice(self.timings.absences, _ABSENCES_PER_DRAW)))


@attrs.frozen(eq=False)
class World:
    """The tasks and the workers of one replication, with the seeds that they were drawn from."""

    seeds: Seeds
    tasks: TaskFacts
    workers: list[WorkerFacts]
    #: On a trace, the index of each worker who answered each task, in a random order.
    answerers: list[list[int]] | None = None
    #: Whether open requests are served in that order, rather than by whoever comes.
    shuffled: bool = False
    #: On a stream, when each task arrives, and the longest that one should wait for its label.
    arrivals: Sequence[float] = ()
    max_wait: float | None = None

    @property
    def crowds(self) -> list[str]:
        crowds = (worker.crowd for worker in self.workers if worker.crowd is not None)
        return list(dict.fromkeys(crowds))

    @property
    def models(self) -> list[str]:
        """The crowds that are each one model."""
        sizes = Counter(worker.crowd for worker in self.workers)
        named = (worker.crowd for worker in self.workers if worker.is_model)
        return [crowd for crowd in named if crowd is not None and sizes[crowd] == 1]
