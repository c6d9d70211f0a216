"""The cost and error of the stopping rules on two options, computed instead of simulated."""

import math
from collections.abc import Callable

import attrs
import numpy as np

from crowdsim.common.arrays import Floats
from crowdsim.experiments.theory.optimal_stopping import stopping_rule
from crowdsim.labels.dataset import Dataset
from crowdsim.simulator.scenario import keys

_QUANTILES, _LONGEST_OVERLAP = 200, 41
#: Fewer than one task in 10,000 goes on longer.
_LONGEST_RULE = 3000

#: Answers a task, and error.
Outcome = tuple[float, float]


@attrs.frozen(eq=False)
class Workload:
    #: By task, or by equally common kind of task: the chance that an answer is right.
    rights: Floats
    #: On a replay: how many answers each task has, to be drawn without replacement.
    recorded: int | None = None

    @classmethod
    def of(cls, scenario: keys.Scenario, data: Dataset | None) -> "Workload":
        """For a replay with one overlap, or workers who are right as often as ease allows."""
        if data is not None:
            counts = data.vote_counts()
            (overlap,) = set(counts.sum(axis=1).tolist())
            return cls(counts[np.arange(len(counts)), data.truth] / overlap, overlap)
        assert scenario.tasks is not None
        return cls(0.5 + keys.PROBABILITY.quantiles(scenario.tasks.ease, _QUANTILES) / 2)

    def rule(self, c: float, epsilon: float, most: int | None = None) -> Outcome:
        found = stopping_rule(self.rights, c, epsilon, most, recorded=self.recorded)
        assert found is not None
        return found

    def strict_rule(self, c: float) -> Outcome:
        found = stopping_rule(self.rights, c, 0.0, _LONGEST_RULE, is_strict=True)
        assert found is not None
        return found

    def fixed(self, overlap: int) -> Outcome:
        return self.rule(math.inf, 0.0, overlap)

    def fixed_curve(self) -> Floats:
        """Odd overlaps. Between them, splitting the tasks beats an even overlap."""
        overlaps = range(1, (self.recorded or _LONGEST_OVERLAP) + 1, 2)
        return np.array([self.fixed(overlap) for overlap in overlaps])

    def fixed_error_at(self, answers: float) -> float:
        return float(np.interp(answers, *self.fixed_curve().T))

    def fixed_answers_at(self, error: float) -> float:
        return float(np.interp(error, *self.fixed_curve()[::-1, ::-1].T))


def _tuned(
    rule: Callable[[float], Outcome], place: int, value: float, low: float, high: float
) -> Outcome:
    from scipy.optimize import brentq

    return rule(float(brentq(lambda c: rule(c)[place] - value, low, high, xtol=1e-4)))


def answers_at(rule: Callable[[float], Outcome], error: float, low: float, high: float) -> float:
    """With the rule's `c`, which lies between `low` and `high`, tuned to this error."""
    return _tuned(rule, 1, error, low, high)[0]


def error_at(rule: Callable[[float], Outcome], answers: float, low: float, high: float) -> float:
    return _tuned(rule, 0, answers, low, high)[1]
