"""The hidden facts of one replication. Strategies never receive any of these objects."""

import bisect
from collections.abc import Callable, Iterator

import attrs

from crowdsim.plugin.behavior import Behavior
from crowdsim.world.seeds import PRIME, TO_UNIT, Seeds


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
    #: The label that a worker who gets the task "right" gives. On a trace, the truth or else
    #: the recorded majority.
    apparent: list[int]
    decoys: list[int]
    eases: list[float]
    keys: list[int]


@attrs.frozen(eq=False)
class Habits:
    """Endless draws of the traits that change from one assignment or visit to the next."""

    work_times: Iterator[float]
    aways: Iterator[float]
    sittings: Iterator[float]
    patiences: Iterator[float]


@attrs.frozen(eq=False)
class Conduct:
    """A behavior plugin with its parameters bound."""

    name: str
    cls: type[Behavior]
    build: Callable[[], Behavior]


@attrs.frozen(eq=False, kw_only=True)
class Person:
    """One worker's hidden facts and traits."""

    name: str
    group: str
    conduct: Conduct
    key: int
    price: float
    habits: Habits
    first_away: float
    #: By task type; empty on a trace.
    accuracies: tuple[float, ...] = ()
    #: Row by apparent label, in place of the accuracies.
    confusion: list[list[float]] | None = None
    #: On a trace, the only tasks this worker can take: task to (label, seconds or None).
    recorded: dict[int, tuple[int, float | None]] | None = None
    capacity: float = float("inf")
    announced_capacity: int | None = None
    visits: float = float("inf")
    drop_rate: float = 0.0
    deny_rate: float = 0.0
    crowd: str | None = None
    reputation: str | None = None

    def belief(self, tasks: TaskFacts, task: int) -> int:
        """The answer in good faith, which depends only on seed, replication, worker and task."""
        if self.recorded is not None:
            return self.recorded[task][0]
        draw = self.key * tasks.keys[task] % PRIME * TO_UNIT
        apparent, ease, options = tasks.apparent[task], tasks.eases[task], len(tasks.options)
        chance = 1 / options
        if self.confusion is not None:
            edges, edge = [], 0.0
            for share in self.confusion[apparent][:-1]:
                edge += chance + (share - chance) * ease
                edges.append(edge)
            return bisect.bisect(edges, draw)
        right = chance + (self.accuracies[tasks.types[task]] - chance) * ease
        if draw < right:
            return apparent
        # What is left of the draw is uniform again, and picks among the wrong labels.
        offset = min(int((draw - right) / (1 - right) * (options - 1)), options - 2)
        return (apparent + 1 + offset) % options


@attrs.frozen(eq=False)
class World:
    seeds: Seeds
    tasks: TaskFacts
    people: list[Person]
    #: On a trace: for each task, the people who answered it, in this replication's random order.
    answerers: list[list[int]] | None = None
    #: Whether open requests are served in that order, rather than by whoever comes.
    shuffled: bool = False
