"""How one run unfolded over virtual time, from its log."""

import bisect
from collections import Counter, defaultdict
from pathlib import Path

import attrs

from crowdsim.experiments.logs.reader import LogReader
from crowdsim.simulator.market.log_events import VisitEvent

_STEPS = 80
#: Times in a log that are closer than this are the same.
_INSTANT = 1e-6


@attrs.define
class Timeline:
    """One requester's spending and error, and the workers online, at even steps of time."""

    #: The time, the money spent so far, and the error if the run had stopped then.
    samples: list[tuple[float, float, float | None]] = attrs.field(factory=list)
    #: By group: the mean number of workers online in each step.
    online: dict[str, list[float]] = attrs.field(factory=dict)
    #: The length of a step, in seconds.
    step: float = 1.0


class _InterimError:
    """The error of the tasks that have arrived: by their decisions, or else their majorities."""

    def __init__(self) -> None:
        self._truths: dict[str, str] = {}
        self._arrivals: list[float] = []
        self._votes: defaultdict[str, Counter[str]] = defaultdict(Counter)
        #: By task: the chance that its label so far is right, which a tie makes a fraction.
        self._right: dict[str, float] = {}
        self._decided: set[str] = set()
        #: The tasks with votes that `_right` does not reflect yet.
        self._changed: set[str] = set()
        self._total = 0.0

    def add(self, task: str, truth: str, arrives_at: float) -> None:
        self._truths[task] = truth
        bisect.insort(self._arrivals, arrives_at)

    def vote(self, task: str, label: str) -> None:
        if task in self._truths and task not in self._decided:
            self._votes[task][label] += 1
            self._changed.add(task)

    def decide(self, task: str, label: str | None) -> None:
        if task in self._truths:
            self._decided.add(task)
            self._changed.discard(task)
            self._votes.pop(task, None)
            self._credit(task, float(label == self._truths[task]))

    def _credit(self, task: str, right: float) -> None:
        self._total += right - self._right.get(task, 0.0)
        self._right[task] = right

    def rate(self, now: float) -> float | None:
        for task in sorted(self._changed):
            counts = list((votes := self._votes[task]).values())
            self._credit(
                task, (votes[self._truths[task]] == max(counts)) / counts.count(max(counts))
            )
        self._changed.clear()
        arrived = bisect.bisect_right(self._arrivals, now + _INSTANT)
        return 1 - self._total / arrived if arrived else None


def read_timeline(path: Path, requester: str, duration: float) -> Timeline:
    timeline, error = Timeline(step=duration / _STEPS or 1.0), _InterimError()
    reader, spent, last_decision = LogReader(path), 0.0, 0.0
    groups: dict[str, str] = {}

    def sample_until(now: float) -> None:
        while (time := len(timeline.samples) * timeline.step) < min(now, duration) - _INSTANT:
            timeline.samples.append((time, spent, error.rate(time)))

    with reader.blaming_line():
        for event in reader:
            if event["event"] == "assignment" and event["requester"] == requester:
                sample_until(event["ended_at"])
                spent += event["paid"]
                if event["label"] is not None:
                    error.vote(event["task"], event["label"])
            elif event["event"] == "decision" and event["requester"] == requester:
                sample_until(last_decision := event["at"])
                error.decide(event["task"], event["label"])
            elif event["event"] == "visit":
                _add_visit(timeline, groups[event["worker"]], event)
            elif event["event"] == "worker":
                groups[event["worker"]] = event["group"]
                timeline.online.setdefault(event["group"], [0.0] * _STEPS)
            elif event["event"] == "task" and not event["gold"] and event["truth"] is not None:
                error.add(event["task"], event["truth"], event.get("arrives_at", 0.0))
    timeline.samples.append((duration, spent, error.rate(max(duration, last_decision))))
    return timeline


def _add_visit(timeline: Timeline, group: str, visit: VisitEvent) -> None:
    """Count a worker as online for the part of each step that the visit covers."""
    start, end = visit["arrived_at"] / timeline.step, visit["left_at"] / timeline.step
    for step in range(int(start), min(int(end) + 1, _STEPS)):
        timeline.online[group][step] += min(end, step + 1) - max(start, step)
