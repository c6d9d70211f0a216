"""The four policies that Li et al. compare Requallo with. Each spends its whole budget."""

import functools
import math

import attrs

from crowdsim import Desk, param
from crowdsim_strategies.requallo.allocation import Allocator, top_two

_CAP_WITHOUT_BUDGET = 9


@attrs.define
class _BaselineAllocator(Allocator):
    """An allocator that goes on asking until the budget is spent or `max_answers` is reached."""

    max_answers: int | None = param(None, at_least=1)

    def start(self, desk: Desk) -> None:
        if self.max_answers is None and math.isinf(desk.budget_left):
            self.max_answers = _CAP_WITHOUT_BUDGET
            desk.note(f"with no budget or max_answers, each task gets {self.max_answers} answers")
        super().start(desk)

    def priority(self, desk: Desk, task: int) -> float | None:
        return None if desk.votes(task).total == self.max_answers else self.urge(desk, task)

    def urge(self, desk: Desk, task: int) -> float:
        """The priority of a task that may still have more answers."""
        raise NotImplementedError


@attrs.define
class RandomTask(_BaselineAllocator):
    """Ask about a task chosen uniformly at random, until the budget is spent."""

    _clocks: dict[int, float] = attrs.field(init=False, factory=dict)

    def urge(self, desk: Desk, task: int) -> float:
        # Of equal Poisson processes, each is equally likely to fire next.
        self._clocks[task] = self._clocks.get(task, 0.0) + self._rng.expovariate(1)
        return -self._clocks[task]


@attrs.define
class Looping(_BaselineAllocator):
    """Give each task one more answer in turn, until the budget is spent."""

    def urge(self, desk: Desk, task: int) -> float:
        return -desk.votes(task).total


@functools.lru_cache(maxsize=100_000)
def majority_error_chance(first: int, second: int) -> float:
    """The chance that the trailing side is the likelier answer, under a uniform prior."""
    trials = first + second + 1
    ways: int = sum(math.comb(trials, count) for count in range(second + 1))
    return ways / (1 << trials)


@attrs.define
class OptKg(_BaselineAllocator):
    """Ask about the task where one more answer could help most (Chen, Lin and Zhou 2013)."""

    def urge(self, desk: Desk, task: int) -> float:
        first, second = top_two(desk.votes(task).counts)
        return majority_error_chance(first, second) - majority_error_chance(first + 1, second)


@attrs.define
class LabelUncertainty(_BaselineAllocator):
    """Ask about the task whose majority is least certain (Sheng, Provost and Ipeirotis 2008)."""

    def urge(self, desk: Desk, task: int) -> float:
        return majority_error_chance(*top_two(desk.votes(task).counts))
