"""The cost and error of the stopping rules on two options, computed instead of simulated."""

import math
from collections.abc import Callable
from typing import NamedTuple

import attrs
import numpy as np

from crowdsim.common.arrays import Floats
from crowdsim.experiments.theory.optimal_stopping import stopping_rule
from crowdsim.labels.dataset import Dataset
from crowdsim.simulator.scenario import keys

_QUANTILES, _MAX_OVERLAP = 200, 41
#: The strict rule is cut off at this many answers. Fewer than one task in 10,000 goes on longer.
_MAX_ANSWERS = 3000


class RulePerformance(NamedTuple):
    """The mean number of answers that a stopping rule buys for a task, and its error rate."""

    answers: float
    error: float


#: A stopping rule's performance as a function of its parameter `c`.
TunableRule = Callable[[float], RulePerformance]


@attrs.frozen(eq=False)
class Workload:
    """The tasks that a stopping rule is applied to, as far as its cost and error depend on them."""

    #: By task, or by equally common kind of task: the chance that an answer is right.
    accuracies: Floats
    #: On a replay: how many answers each task has, to be drawn without replacement.
    recorded: int | None = None

    @classmethod
    def of(cls, scenario: keys.Scenario, data: Dataset | None) -> "Workload":
        """The workload of a replay with one overlap, or of workers limited only by tasks' ease."""
        if data is not None:
            counts = data.vote_counts()
            (overlap,) = set(counts.sum(axis=1).tolist())
            return cls(counts[np.arange(len(counts)), data.truth] / overlap, overlap)
        assert scenario.tasks is not None
        return cls(0.5 + keys.PROBABILITY.quantiles(scenario.tasks.ease, _QUANTILES) / 2)

    def adaptive_rule(
        self, c: float, epsilon: float, max_answers: int | None = None
    ) -> RulePerformance:
        """The rule of Abraham et al. (2016), which stops at a lead of c·√t - epsilon·t."""
        exact = stopping_rule(self.accuracies, c, epsilon, max_answers, recorded=self.recorded)
        assert exact is not None
        return RulePerformance(*exact)

    def strict_rule(self, c: float) -> RulePerformance:
        """The rule of Abraham et al. (2013), which stops at a lead above c·√t."""
        exact = stopping_rule(self.accuracies, c, 0.0, _MAX_ANSWERS, is_strict=True)
        assert exact is not None
        return RulePerformance(*exact)

    def fixed_overlap(self, overlap: int) -> RulePerformance:
        return self.adaptive_rule(math.inf, 0.0, overlap)

    def fixed_error_at(self, answers: float) -> float:
        """The error of fixed overlap at so many answers per task."""
        return float(np.interp(answers, *self._fixed_curve().T))

    def fixed_answers_at(self, error: float) -> float:
        """The answers per task that fixed overlap needs for this error."""
        return float(np.interp(error, *self._fixed_curve()[::-1, ::-1].T))

    def _fixed_curve(self) -> Floats:
        """Only odd overlaps count, since splitting the tasks between two beats an even overlap."""
        overlaps = range(1, (self.recorded or _MAX_OVERLAP) + 1, 2)
        return np.array([self.fixed_overlap(overlap) for overlap in overlaps])


def answers_at(rule: TunableRule, error: float, low: float, high: float) -> float:
    """The answers per task when `c` is tuned, between `low` and `high`, to give this error."""
    return rule(_root(lambda c: rule(c).error - error, low, high)).answers


def error_at(rule: TunableRule, answers: float, low: float, high: float) -> float:
    """The error when `c` is tuned, between `low` and `high`, to buy so many answers per task."""
    return rule(_root(lambda c: rule(c).answers - answers, low, high)).error


def _root(function: Callable[[float], float], low: float, high: float) -> float:
    from scipy.optimize import brentq

    return float(brentq(function, low, high, xtol=1e-4))
