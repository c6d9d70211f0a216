"""One run, rebuilt from its log alone. Memory grows with its tasks and workers, not its lines."""

from collections import Counter, defaultdict
from typing import NamedTuple

import attrs

from crowdsim.experiments.logs.event_types import EndEvent, FailureEvent, LogEvent
from crowdsim.experiments.logs.reader import LogReader
from crowdsim.experiments.metrics.run_metrics import Metrics, RunCounts
from crowdsim.experiments.metrics.run_record import RECORD_FORMAT, RequesterResult, RunRecord
from crowdsim.experiments.metrics.waiting_times import StreamTimes
from crowdsim.experiments.runs.log_header import HeaderRequester, LogHeader
from crowdsim.plugin_api.requester_state.ledger import UNITS
from crowdsim.simulator.market.log_events import AssignmentEvent, WorkerEvent


class LoggedTask(NamedTuple):
    """What the log says of a task."""

    type: str
    gold: bool
    truth: str | None
    ease: float | None


class LoggedDecision(NamedTuple):
    """A task's label, with when and why it was given."""

    label: str | None = None
    at: float | None = None
    reason: str | None = None


_UNDECIDED = LoggedDecision()


@attrs.define
class WorkerCounts:
    """What one worker did for one requester."""

    assignments: int = 0
    answers: int = 0
    #: Answers to tasks with a known truth, and how many of them were right.
    scored: int = 0
    right: int = 0
    paid_units: int = 0
    seconds: float = 0.0
    blocked: bool = False


@attrs.define
class LoggedRequester:
    """One requester's side of a run."""

    header: HeaderRequester
    workers: defaultdict[str, WorkerCounts] = attrs.field(factory=lambda: defaultdict(WorkerCounts))
    #: By task: the number of its answers.
    answers: Counter[str] = attrs.field(factory=Counter)
    #: By task: its last decision.
    decisions: dict[str, LoggedDecision] = attrs.field(factory=dict)
    #: By task of a stream: its first label, and the time of that.
    first_labels: dict[str, tuple[str, float]] = attrs.field(factory=dict)
    recorded: dict[str, float] = attrs.field(factory=dict)
    #: By crowd: the tasks to label that it answered.
    crowd_tasks: defaultdict[str, set[str]] = attrs.field(factory=lambda: defaultdict(set))
    gold_answers: int = 0
    duration: float = 0.0
    ended: str | None = None
    ended_at: float | None = None

    def decision(self, task: str) -> LoggedDecision:
        """The task's last decision. If it has none, every field is None."""
        return self.decisions.get(task, _UNDECIDED)


class LoggedRun:
    """Reads a whole log, and counts what it says of each task, worker and requester, by name."""

    def __init__(self, reader: LogReader) -> None:
        self.header: LogHeader | None = None
        self.tasks: dict[str, LoggedTask] = {}
        self.arrivals: dict[str, float] = {}
        self.workers: dict[str, WorkerEvent] = {}
        self.requesters: dict[str, LoggedRequester] = {}
        #: The numbers that the strategies knew the workers by.
        self.worker_numbers: dict[str, int] = {}
        self.failed = False
        with reader.blaming_line():
            for event in reader:
                self._add(event)

    def _add(self, event: LogEvent) -> None:
        if event["event"] == "assignment":
            self._add_assignment(event)
        elif event["event"] == "task":
            self.tasks[event["task"]] = LoggedTask(
                event["type"], event["gold"], event["truth"], event["ease"]
            )
            if "arrives_at" in event:
                self.arrivals[event["task"]] = event["arrives_at"]
        elif event["event"] == "decision":
            decision = LoggedDecision(event["label"], event["at"], event["reason"])
            requester = self.requesters[event["requester"]]
            requester.decisions[event["task"]] = decision
            if self.arrivals and event["label"] is not None:
                requester.first_labels.setdefault(event["task"], (event["label"], event["at"]))
        elif event["event"] == "worker":
            self.workers[event["worker"]] = event
        elif event["event"] == "block":
            worker = self.workers[event["worker"]]["worker"]
            self.requesters[event["requester"]].workers[worker].blocked = True
        elif event["event"] == "run":
            self.header = event
            self.requesters = {
                entry["name"]: LoggedRequester(entry) for entry in event["requesters"]
            }
        elif event["event"] == "end":
            self._number_workers(event)
            self.requesters[event["requester"]].ended = event["reason"]
            self.requesters[event["requester"]].ended_at = event["at"]
        elif event["event"] == "record":
            self.requesters[event["requester"]].recorded[event["name"]] = event["value"]
        elif event["event"] == "failure":
            self._number_workers(event)
            self.failed = True

    def _number_workers(self, event: EndEvent | FailureEvent) -> None:
        if "workers" in event:
            self.worker_numbers = {name: number for number, name in enumerate(event["workers"])}

    def _add_assignment(self, event: AssignmentEvent) -> None:
        requester = self.requesters[event["requester"]]
        _, gold, truth, _ = self.tasks[event["task"]]
        worker = self.workers[event["worker"]]
        counts = requester.workers[worker["worker"]]
        counts.assignments += 1
        counts.paid_units += round(event["paid"] * UNITS)
        if event["outcome"] != "dropped":
            counts.seconds += event["ended_at"] - event["assigned_at"]
        requester.duration = max(requester.duration, event["ended_at"])
        if event["outcome"] == "answered":
            counts.answers += 1
            counts.scored += truth is not None
            counts.right += truth == event["label"]
            requester.answers[event["task"]] += 1
            requester.gold_answers += gold
            if (crowd := worker["crowd"]) and not gold:
                requester.crowd_tasks[crowd].add(event["task"])

    def record(self) -> RunRecord | None:
        """The run's record, like the one that the market gave. A failed run has none."""
        if (header := self.header) is None or self.failed:
            return None
        return {
            "format": RECORD_FORMAT,
            "run": header["run"],
            "replication": header["replication"],
            "world": header["world"],
            "results": [self._result(requester, header) for requester in self.requesters.values()],
        }

    def _result(self, requester: LoggedRequester, header: LogHeader) -> RequesterResult:
        counts = self._count(requester, header)
        recorded: Metrics = {
            f"recorded:{name}": value for name, value in requester.recorded.items()
        }
        return {
            "requester": requester.header["name"],
            "strategy": requester.header["strategy"],
            "point": requester.header["point"],
            "ended": requester.ended or "cut off",
            "notes": [],
            "scored_tasks": counts.scored_tasks,
            "metrics": counts.metrics() | recorded,
        }

    def _count(self, requester: LoggedRequester, header: LogHeader) -> RunCounts:
        crowds = filter(None, (worker["crowd"] for worker in self.workers.values()))
        counts = RunCounts(
            tuple(header["options"]),
            header["groups"],
            gold_answers=requester.gold_answers,
            duration=requester.duration,
            crowd_tasks={crowd: requester.crowd_tasks[crowd] for crowd in crowds},
            is_ordered=header.get("ordered", False),
            mistake_costs=header.get("mistake_costs"),
        )
        for name, task in self.tasks.items():
            if not task.gold:
                counts.confusion[task.truth, requester.decision(name).label] += 1
        for name, work in requester.workers.items():
            worker = self.workers[name]
            counts.assignments += work.assignments
            counts.answers[worker["group"]] += work.answers
            counts.paid_units[worker["group"]] += work.paid_units
            counts.crowd_paid_units[worker["crowd"]] += work.paid_units
            if worker["honest"] and not worker.get("model"):
                counts.wages += work.paid_units / UNITS / (1 + header["fee"])
                counts.seconds_worked += work.seconds
            counts.blocked += work.blocked
            counts.honest_blocked += work.blocked and worker["honest"]
        if self.arrivals:
            counts.stream = StreamTimes(
                list(self.arrivals.values()),
                list(map(requester.first_labels.get, self.arrivals)),
                [requester.decision(task).label for task in self.arrivals],
                requester.duration if requester.ended_at is None else requester.ended_at,
                header.get("max_wait"),
            )
        return counts
