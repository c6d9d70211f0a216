"""The baseline of all five papers: the same number of answers for every task."""

import attrs

from crowdsim import Answer, Desk, Strategy, param
from crowdsim_strategies.shared.reputation_weights import (
    ByReputation,
    reputation_weight,
    validate_weights,
)


@attrs.define
class FixedOverlap(Strategy):
    """Ask a fixed number of workers about each task, and take their majority."""

    overlap: int = param(3, at_least=1, at_most=10_000, search=(1, 3, 5, 7, 9, 11, 15, 21, 29))
    weights: ByReputation | None = attrs.field(default=None, validator=validate_weights)

    #: With `weights`: each task's weighted votes, by option.
    _scores: dict[int, list[float]] = attrs.field(init=False, factory=dict)

    def start(self, desk: Desk) -> None:
        # Round by round, so that a short budget is spread evenly; in a new order each round, so
        # that the same few workers do not meet on task after task.
        for _ in range(self.overlap):
            for task in desk.rng.permutation(len(desk.arrived)).tolist():
                desk.ask(task)

    def task_arrived(self, desk: Desk, task: int) -> None:
        for _ in range(self.overlap):
            desk.ask(task)

    def answered(self, desk: Desk, answer: Answer) -> None:
        task = answer.task
        if self.weights is not None:
            scores = self._scores.setdefault(task, [0.0] * len(desk.options))
            scores[answer.label] += reputation_weight(self.weights, desk, answer.worker)
        if desk.votes(task).total == self.overlap:
            desk.decide(task, self.best_label(desk, task))

    def best_label(self, desk: Desk, task: int) -> int | None:
        votes = desk.votes(task)
        return votes.argmax(self._scores[task]) if task in self._scores else votes.top
