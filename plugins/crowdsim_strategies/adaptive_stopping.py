"""Abraham et al. (2016), sections 5 and 6: ask until one option is far enough ahead."""

import math
from collections.abc import Callable

import attrs

from crowdsim import Answer, Desk, Strategy, param
from crowdsim_strategies.shared.lead_thresholds import C_VALUES, LeadThresholds
from crowdsim_strategies.shared.reputation_weights import (
    ByReputation,
    reputation_weight,
    validate_weights,
)
from crowdsim_strategies.shared.scalar_random import scalar_rng


@attrs.define
class WeightedTally:
    """Weighted votes in units of the largest weight so far.

    The rule does not depend on the unit, and weights that grow each round would overflow.
    """

    scores: list[float]
    sum_of_squares: float = 0.0
    log_unit: float = -math.inf

    def add(self, label: int, log_weight: float) -> None:
        if log_weight > self.log_unit:
            shrink = math.exp(self.log_unit - log_weight)
            self.scores = [score * shrink for score in self.scores]
            self.sum_of_squares *= shrink**2
            self.log_unit = log_weight
        weight = math.exp(log_weight - self.log_unit)
        self.scores[label] += weight
        self.sum_of_squares += weight**2

    def is_settled(self, c: float, epsilon: float) -> bool:
        """Whether the weighted lead is large enough to stop: equation 6."""
        second, first = sorted(self.scores)[-2:]
        return first - second >= c * math.sqrt(self.sum_of_squares) - epsilon * sum(self.scores)


@attrs.define
class AdaptiveStopping(Strategy):
    """Ask one worker at a time, until one option is far enough ahead (Abraham et al. 2016)."""

    c: float = param(2.5, at_least=0, at_most=1000, search=C_VALUES)
    epsilon: float = param(0.2, at_least=0, at_most=1)
    max_answers: int | None = param(None, at_least=1)
    weights: ByReputation | None = attrs.field(default=None, validator=validate_weights)
    multipliers: ByReputation | None = attrs.field(default=None, validator=validate_weights)

    _tallies: list[WeightedTally] = attrs.field(init=False, factory=list)
    _thresholds: LeadThresholds = attrs.field(init=False)
    _draw: Callable[[], float] = attrs.field(init=False)

    def yardsticks(self) -> dict[str, dict[str, float | None]]:
        return {"stopping-rule": {"c": self.c, "epsilon": self.epsilon, "most": self.max_answers}}

    def start(self, desk: Desk) -> None:
        self._thresholds, self._draw = LeadThresholds(self.c, self.epsilon), scalar_rng(desk).random
        if self.weights is not None or self.multipliers is not None:
            self._tallies = [WeightedTally([0.0] * len(desk.options)) for _ in desk.tasks]
        for task in desk.arrived:
            desk.ask(task)

    def task_arrived(self, desk: Desk, task: int) -> None:
        desk.ask(task)

    def answered(self, desk: Desk, answer: Answer) -> None:
        task = answer.task
        votes = desk.votes(task)
        if self._tallies:
            settled = self._add_weighted(desk, answer, votes.total)
        else:
            settled = self._thresholds[votes.total] + self._draw() < votes.lead
        if settled or votes.total == self.max_answers:
            desk.decide(task, self.best_label(desk, task))
        else:
            desk.ask(task)

    def _add_weighted(self, desk: Desk, answer: Answer, answer_number: int) -> bool:
        """Count a weighted answer, and say whether its task is now settled."""
        weight = reputation_weight(self.weights, desk, answer.worker)
        multiplier = reputation_weight(self.multipliers, desk, answer.worker)
        tally = self._tallies[answer.task]
        tally.add(answer.label, math.log(weight) + (answer_number - 1) * math.log(multiplier))
        return tally.is_settled(self.c, self.epsilon)

    def best_label(self, desk: Desk, task: int) -> int | None:
        votes = desk.votes(task)
        return (
            votes.argmax(self._tallies[task].scores) if self._tallies and votes.total else votes.top
        )
