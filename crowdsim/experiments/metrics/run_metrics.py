"""The metrics of one run, from counts that either the market or its log can supply."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence, Set
from typing import Literal

import attrs

from crowdsim.common.statistics import ratio
from crowdsim.common.time_units import HOUR
from crowdsim.experiments.metrics.waiting_times import StreamTimes
from crowdsim.labels.analysis.ordinal_metrics import ordinal_metrics
from crowdsim.plugin_api.requester_state.ledger import UNITS

#: A run's metrics by name. One that is undefined is None.
Metrics = dict[str, float | None]

#: The metrics with a fixed name. They are the keys of the two tables below and of WAIT_METRICS.
MetricName = Literal[
    "error_rate", "coverage", "answers_per_task", "cost", "gold_share", "assignments", "duration",
    "macro_f1", "blocked", "honest_blocked", "guess_error", "hourly_wage",
    "mean_absolute_error", "weighted_kappa", "mistake_cost", "total_cost",
    "wait_median", "wait_p95", "wait_mean", "late_share", "backlog_mean", "backlog_max",
    "revised_share",
]  # fmt: skip

#: Each with the largest value that it can take.
METRICS_OF_EVERY_RUN = {
    "error_rate": 1.0,
    "coverage": 1.0,
    "answers_per_task": None,
    "cost": None,
    "gold_share": 1.0,
    "assignments": None,
    "duration": None,
    "macro_f1": 1.0,
    "blocked": None,
    "honest_blocked": None,
    "guess_error": 1.0,
    "hourly_wage": None,
}
#: The metrics of ordered labels and of mistakes with a cost, each with its least possible value.
MISTAKE_METRICS = {
    "mean_absolute_error": 0.0,
    "weighted_kappa": -1.0,
    "mistake_cost": 0.0,
    "total_cost": 0.0,
}
#: The metrics that come once for each class, worker group or crowd, named like "recall:cat" or
#: "paid:liars". Each has the key of its table in a summary row, and its largest possible value.
METRICS_BY_PART = {
    "precision": ("classes", 1.0),
    "recall": ("classes", 1.0),
    "f1": ("classes", 1.0),
    "paid": ("groups", None),
    "answer_share": ("groups", 1.0),
    "task_share": ("crowds", 1.0),
    "spent": ("crowds", None),
}


@attrs.define
class RunCounts:
    """What one requester got and paid in a run, from which all of its metrics follow."""

    options: tuple[str, ...]
    groups: list[str]
    #: Tasks to label, by (truth, label); None where either is missing.
    confusion: Counter[tuple[str | None, str | None]] = attrs.field(factory=Counter)
    #: By group of workers: its answers, and its pay in the ledger's units.
    answers: Counter[str] = attrs.field(factory=Counter)
    paid_units: Counter[str] = attrs.field(factory=Counter)
    gold_answers: int = 0
    assignments: int = 0
    duration: float = 0.0
    blocked: int = 0
    honest_blocked: int = 0
    #: By crowd: the tasks to label that it answered, and its pay. Every crowd has an entry.
    crowd_tasks: Mapping[str, Set[object]] = attrs.field(factory=dict)
    crowd_paid_units: Counter[str | None] = attrs.field(factory=Counter)
    #: What honest people were paid, less the fee, and the time that they worked.
    wages: float = 0.0
    seconds_worked: float = 0.0
    stream: StreamTimes | None = None
    is_ordered: bool = False
    mistake_costs: Sequence[Sequence[float]] | None = None

    @property
    def scored_tasks(self) -> int:
        """The number of tasks to label whose truth is known."""
        return sum(count for (truth, _), count in self.confusion.items() if truth is not None)

    def metrics(self) -> Metrics:
        tasks, answers = self.confusion.total(), self.answers.total()
        truths: Counter[str] = Counter()
        labels: Counter[str | None] = Counter()
        for (truth, label), count in self.confusion.items():
            if truth is not None:
                truths[truth] += count
                labels[label] += count
        right = {option: self.confusion[option, option] for option in self.options}
        f1 = {o: ratio(2 * right[o], truths[o] + labels[o]) for o in self.options}
        defined = [score for score in f1.values() if score is not None]
        labelled = sum(count for (_, label), count in self.confusion.items() if label is not None)
        metrics: Metrics = {
            "error_rate": ratio(truths.total() - sum(right.values()), truths.total()),
            "coverage": ratio(labelled, tasks),
            "answers_per_task": ratio(answers, tasks),
            "cost": self.paid_units.total() / UNITS,
            "gold_share": ratio(self.gold_answers, answers) or 0.0,
            "assignments": self.assignments,
            "duration": self.duration,
            "macro_f1": ratio(sum(defined), len(defined)),
            "blocked": self.blocked,
            "honest_blocked": self.honest_blocked,
            "guess_error": ratio(truths.total() - max(truths.values(), default=0), truths.total()),
            "hourly_wage": ratio(HOUR * self.wages, self.seconds_worked),
            **(self.stream.metrics() if self.stream else {}),
        }
        for option in self.options:
            metrics[f"precision:{option}"] = ratio(right[option], labels[option])
            metrics[f"recall:{option}"] = ratio(right[option], truths[option])
            metrics[f"f1:{option}"] = f1[option]
        for group in self.groups:
            metrics[f"paid:{group}"] = self.paid_units[group] / UNITS
            metrics[f"answer_share:{group}"] = ratio(self.answers[group], answers) or 0.0
        for crowd, answered in self.crowd_tasks.items():
            metrics[f"task_share:{crowd}"] = ratio(len(answered), tasks)
            metrics[f"spent:{crowd}"] = self.crowd_paid_units[crowd] / UNITS
        return metrics | self._mistake_metrics()

    def _mistake_metrics(self) -> Metrics:
        """The size and cost of the mistakes. A task with no label counts as the worst mistake."""
        metrics: Metrics = {}
        places = {option: place for place, option in enumerate(self.options)}
        scored = [
            (places[truth], None if label is None else places[label], count)
            for (truth, label), count in self.confusion.items()
            if truth is not None
        ]
        if self.is_ordered:
            metrics |= ordinal_metrics(scored, len(self.options))
        if (costs := self.mistake_costs) is not None and scored:
            lost = math.fsum(
                count * (max(costs[truth]) if label is None else costs[truth][label])
                for truth, label, count in scored
            )
            lost *= self.confusion.total() / self.scored_tasks
            metrics |= {"mistake_cost": lost, "total_cost": lost + self.paid_units.total() / UNITS}
        return metrics
