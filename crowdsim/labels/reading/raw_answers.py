"""The answers that a layout finds in a table, still spelled as the file spells them."""

from collections import Counter
from collections.abc import Iterable

import attrs

from crowdsim.labels.reading.spelling import label_key

#: The one worker of a file that does not say who gave which answer.
ANONYMOUS = "(anonymous)"


@attrs.define(eq=False)
class RawAnswers:
    """Answers, truths and notes as text, collected before they are numbered into a `Dataset`."""

    #: The tool or layout, as the user is told it.
    format: str
    #: The columns that were read, by role.
    columns: dict[str, str] = attrs.field(factory=dict)
    is_anonymous: bool = False
    #: Each answer's task, worker, label and work time in seconds.
    given: list[tuple[str, str, str, float]] = attrs.field(factory=list)
    #: Pairs of a task and its true label.
    truths: list[tuple[str, str]] = attrs.field(factory=list)
    #: The worker of each assignment that expired.
    expired: list[str] = attrs.field(factory=list)
    #: Crowds and prices are by worker, and confidences by task and worker.
    crowds: dict[str, str] = attrs.field(factory=dict)
    prices: dict[str, float] = attrs.field(factory=dict)
    confidences: dict[tuple[str, str], float] = attrs.field(factory=dict)
    left_out: Counter[str] = attrs.field(factory=Counter)
    notes: list[str] = attrs.field(factory=list)

    def add(self, task: str, worker: str, label: str, seconds: float = float("nan")) -> None:
        """Add an answer, or count it as left out if its task, worker or label is empty."""
        worker = ANONYMOUS if self.is_anonymous else worker
        if label and task and worker:
            self.given.append((task, worker, label, seconds))
        else:
            self.left_out["no label" if not label else "no worker" if task else "no task"] += 1

    def drop_labels(self, labels: Iterable[str]) -> None:
        """Remove the answers and truths with these values, which stand for no answer."""
        if keys := {label_key(label.strip()) for label in labels}:
            kept = [answer for answer in self.given if label_key(answer[2]) not in keys]
            self.left_out["marked as missing"] = len(self.given) - len(kept)
            self.given = kept
            self.truths = [pair for pair in self.truths if label_key(pair[1]) not in keys]
