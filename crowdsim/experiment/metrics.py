"""The metrics of one run, from counts that either the market or its log can supply."""

from collections import Counter

import attrs

from crowdsim.books.ledger import UNITS

Metrics = dict[str, float | None]

#: Each metric of every run, with the largest value it can take.
HEADLINE = {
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
}
#: Metrics that come once a class or once a worker group, keyed as "recall:cat" or "paid:liars".
BREAKDOWNS = {
    "precision": ("classes", 1.0),
    "recall": ("classes", 1.0),
    "f1": ("classes", 1.0),
    "paid": ("groups", None),
    "answer_share": ("groups", 1.0),
}


@attrs.define
class Tally:
    options: tuple[str, ...]
    groups: list[str]
    #: Tasks to label, by (truth, label); None where either is missing.
    outcomes: Counter[tuple[str | None, str | None]] = attrs.field(factory=Counter)
    answers: Counter[str] = attrs.field(factory=Counter)
    paid_units: Counter[str] = attrs.field(factory=Counter)
    gold_answers: int = 0
    assignments: int = 0
    duration: float = 0.0
    blocked: int = 0
    honest_blocked: int = 0

    @property
    def scored(self) -> int:
        return sum(count for (truth, _), count in self.outcomes.items() if truth is not None)

    def metrics(self) -> Metrics:
        tasks, answers = self.outcomes.total(), self.answers.total()
        truths: Counter[str] = Counter()
        labels: Counter[str | None] = Counter()
        for (truth, label), count in self.outcomes.items():
            if truth is not None:
                truths[truth] += count
                labels[label] += count
        right = {option: self.outcomes[option, option] for option in self.options}
        f1 = {o: _ratio(2 * right[o], truths[o] + labels[o]) for o in self.options}
        defined = [score for score in f1.values() if score is not None]
        labelled = sum(count for (_, label), count in self.outcomes.items() if label is not None)
        metrics: Metrics = {
            "error_rate": _ratio(truths.total() - sum(right.values()), truths.total()),
            "coverage": _ratio(labelled, tasks),
            "answers_per_task": _ratio(answers, tasks),
            "cost": self.paid_units.total() / UNITS,
            "gold_share": _ratio(self.gold_answers, answers) or 0.0,
            "assignments": self.assignments,
            "duration": self.duration,
            "macro_f1": _ratio(sum(defined), len(defined)),
            "blocked": self.blocked,
            "honest_blocked": self.honest_blocked,
            "guess_error": _ratio(truths.total() - max(truths.values(), default=0), truths.total()),
        }
        for option in self.options:
            metrics[f"precision:{option}"] = _ratio(right[option], labels[option])
            metrics[f"recall:{option}"] = _ratio(right[option], truths[option])
            metrics[f"f1:{option}"] = f1[option]
        for group in self.groups:
            metrics[f"paid:{group}"] = self.paid_units[group] / UNITS
            metrics[f"answer_share:{group}"] = _ratio(self.answers[group], answers) or 0.0
        return metrics


def _ratio(part: float, whole: float) -> float | None:
    return part / whole if whole else None
