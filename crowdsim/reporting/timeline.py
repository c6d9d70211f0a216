"""How one run unfolded over virtual time, from its log."""

from collections import Counter, defaultdict
from pathlib import Path

import attrs

from crowdsim.reporting.logs import Event, LogReader

_STEPS = 80


@attrs.define
class Timeline:
    #: (time, money spent, error if the run had stopped then).
    samples: list[tuple[float, float, float | None]] = attrs.field(factory=list)
    #: By group: the mean number of workers online in each step.
    online: dict[str, list[float]] = attrs.field(factory=dict)
    step: float = 1.0


class _InterimError:
    """The error so far: by a task's decision if it has one, and else by its majority."""

    def __init__(self) -> None:
        self.truths: dict[str, str] = {}
        self._votes: defaultdict[str, Counter[str]] = defaultdict(Counter)
        self._right: dict[str, float] = {}
        self._decided: set[str] = set()
        self._changed: set[str] = set()
        self._total = 0.0

    def vote(self, task: str, label: str) -> None:
        if task in self.truths and task not in self._decided:
            self._votes[task][label] += 1
            self._changed.add(task)

    def decide(self, task: str, label: str | None) -> None:
        if task in self.truths:
            self._decided.add(task)
            self._changed.discard(task)
            self._votes.pop(task, None)
            self._credit(task, float(label == self.truths[task]))

    def _credit(self, task: str, right: float) -> None:
        self._total += right - self._right.get(task, 0.0)
        self._right[task] = right

    def rate(self) -> float | None:
        for task in sorted(self._changed):
            counts = list((votes := self._votes[task]).values())
            self._credit(
                task, (votes[self.truths[task]] == max(counts)) / counts.count(max(counts))
            )
        self._changed.clear()
        return 1 - self._total / len(self.truths) if self.truths else None


def timeline(path: Path, requester: str, duration: float) -> Timeline:
    found, error = Timeline(step=duration / _STEPS or 1.0), _InterimError()
    reader, spent = LogReader(path), 0.0
    groups: dict[str, str] = {}
    with reader.understood():
        for event in reader:
            kind = event["event"]
            if kind == "assignment" and event["requester"] == requester:
                while (time := len(found.samples) * found.step) < event["ended_at"] - 1e-6:
                    found.samples.append((time, spent, error.rate()))
                spent += event["paid"]
                if event["label"] is not None:
                    error.vote(event["task"], event["label"])
            elif kind == "decision" and event["requester"] == requester:
                error.decide(event["task"], event["label"])
            elif kind == "visit":
                _add_visit(found, groups[event["worker"]], event)
            elif kind == "worker":
                groups[event["worker"]] = event["group"]
                found.online.setdefault(event["group"], [0.0] * _STEPS)
            elif kind == "task" and not event["gold"] and event["truth"] is not None:
                error.truths[event["task"]] = event["truth"]
    found.samples.append((duration, spent, error.rate()))
    return found


def _add_visit(found: Timeline, group: str, visit: Event) -> None:
    start, end = visit["arrived_at"] / found.step, visit["left_at"] / found.step
    for step in range(int(start), min(int(end) + 1, _STEPS)):
        found.online[group][step] += min(end, step + 1) - max(start, step)
