"""What Requallo and its baselines share: always ask next about the task of highest priority."""

import random
from heapq import heappop, heappush

import attrs

from crowdsim import Answer, Desk, Strategy, param
from crowdsim_strategies.shared.open_task_limit import max_open_tasks
from crowdsim_strategies.shared.scalar_random import scalar_rng


@attrs.define
class Allocator(Strategy):
    """A strategy that keeps its tasks in a queue, ordered by the subclass's `priority`."""

    parallel: int | None = param(None, at_least=1)

    _heap: list[tuple[float, float, int]] = attrs.field(init=False, factory=list)
    #: Each queued task's current heap entry; any other entry for it is out of date.
    _queued: dict[int, tuple[float, float, int]] = attrs.field(init=False, factory=dict)
    #: How many answers are awaited, and how many may be.
    _awaited: int = attrs.field(init=False, default=0)
    _max_awaited: int = attrs.field(init=False, default=1)
    _rng: random.Random = attrs.field(init=False)

    def priority(self, desk: Desk, task: int) -> float | None:
        """How much the task deserves the next answer, or None if it needs no more."""
        raise NotImplementedError

    def start(self, desk: Desk) -> None:
        self._rng, self._max_awaited = scalar_rng(desk), max_open_tasks(desk, 0.0)
        for task in desk.arrived:
            self.review(desk, task)
        self._ask_more(desk)

    def answered(self, desk: Desk, answer: Answer) -> None:
        self._awaited -= 1
        if self.parallel is None:
            self._max_awaited = max_open_tasks(desk, desk.profile(answer.worker).price)
        self.review(desk, answer.task)
        self._ask_more(desk)

    def exhausted(self, desk: Desk, task: int) -> None:
        self._awaited -= 1
        desk.decide(task, self.best_label(desk, task))
        self._ask_more(desk)

    def review(self, desk: Desk, task: int) -> None:
        """Queue the task at its present priority, or decide it."""
        priority = self.priority(desk, task)
        if priority is None:
            self._queued.pop(task, None)
            desk.decide(task, self.best_label(desk, task))
        else:
            self._queued[task] = (-priority, self._rng.random(), task)
            heappush(self._heap, self._queued[task])

    def _ask_more(self, desk: Desk) -> None:
        while self._awaited < (self.parallel or self._max_awaited) and self._heap:
            entry = heappop(self._heap)
            if self._queued.get(task := entry[2]) is entry:
                del self._queued[task]
                self._awaited += 1
                desk.ask(task)


def top_two(counts: list[int]) -> tuple[int, int]:
    """The two largest counts: how a task with more than two options is made binary."""
    second, first = sorted(counts)[-2:]
    return first, second
