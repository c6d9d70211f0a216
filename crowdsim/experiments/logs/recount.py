"""One run's books, rebuilt from its log alone. Memory follows tasks and workers, not lines."""

from collections import Counter, defaultdict
from typing import Any

import attrs

from crowdsim.experiments.logs.reader import Event, LogReader
from crowdsim.experiments.metrics.run_metrics import Tally
from crowdsim.experiments.metrics.run_record import RunRecord
from crowdsim.experiments.metrics.waiting_times import Stream
from crowdsim.plugin_api.requester_state.ledger import UNITS


@attrs.define
class WorkerCounts:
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

    heading: Event
    workers: defaultdict[str, WorkerCounts] = attrs.field(factory=lambda: defaultdict(WorkerCounts))
    answers: Counter[str] = attrs.field(factory=Counter)
    #: By task: the label, time and reason of its last decision.
    decisions: dict[str, tuple[str | None, float, str]] = attrs.field(factory=dict)
    #: By task: its first label, and the time of that.
    first_labels: dict[str, tuple[str, float]] = attrs.field(factory=dict)
    recorded: dict[str, float] = attrs.field(factory=dict)
    crowd_tasks: defaultdict[str, set[object]] = attrs.field(factory=lambda: defaultdict(set))
    gold_answers: int = 0
    duration: float = 0.0
    ended: str | None = None
    ended_at: float | None = None


class Recount:
    def __init__(self, reader: LogReader) -> None:
        self.heading: Event = {}
        #: By name: type, gold, truth and ease.
        self.tasks: dict[str, tuple[str, bool, str | None, float | None]] = {}
        self.arrivals: dict[str, float] = {}
        self.workers: dict[str, Event] = {}
        self.logged: dict[str, LoggedRequester] = {}
        #: By worker: what the strategies called them.
        self.numbers: dict[str, int] = {}
        self.failed = False
        with reader.understood():
            for event in reader:
                if event["event"] == "assignment":
                    self._assignment(event)
                else:
                    self._other(event)

    def _assignment(self, event: Event) -> None:
        logged = self.logged[event["requester"]]
        _, gold, truth, _ = self.tasks[event["task"]]
        counts = logged.workers[self.workers[event["worker"]]["worker"]]
        counts.assignments += 1
        counts.paid_units += round(event["paid"] * UNITS)
        if event["outcome"] != "dropped":
            counts.seconds += event["ended_at"] - event["assigned_at"]
        logged.duration = max(logged.duration, event["ended_at"])
        if event["outcome"] == "answered":
            counts.answers += 1
            counts.scored += truth is not None
            counts.right += truth == event["label"]
            logged.answers[event["task"]] += 1
            logged.gold_answers += gold
            if (crowd := self.workers[event["worker"]]["crowd"]) and not gold:
                logged.crowd_tasks[crowd].add(event["task"])

    def _other(self, event: Event) -> None:
        if "workers" in event:
            self.numbers = {name: number for number, name in enumerate(event["workers"])}
        match event["event"]:
            case "task":
                self.tasks[event["task"]] = (
                    event["type"],
                    event["gold"],
                    event["truth"],
                    event["ease"],
                )
                if "arrives_at" in event:
                    self.arrivals[event["task"]] = event["arrives_at"]
            case "decision":
                decision = (event["label"], event["at"], event["reason"])
                self.logged[event["requester"]].decisions[event["task"]] = decision
                if self.arrivals and event["label"] is not None:
                    firsts = self.logged[event["requester"]].first_labels
                    firsts.setdefault(event["task"], (event["label"], event["at"]))
            case "worker":
                self.workers[event["worker"]] = event
            case "block":
                worker = self.workers[event["worker"]]["worker"]
                self.logged[event["requester"]].workers[worker].blocked = True
            case "run":
                self.heading = event
                self.logged = {
                    entry["name"]: LoggedRequester(entry) for entry in event["requesters"]
                }
            case "end":
                self.logged[event["requester"]].ended = event["reason"]
                self.logged[event["requester"]].ended_at = event["at"]
            case "record":
                self.logged[event["requester"]].recorded[event["name"]] = event["value"]
            case "failure":
                self.failed = True

    def record(self) -> RunRecord:
        """The run's record, shaped like the one the market gave."""
        keys = {key: self.heading[key] for key in ("run", "replication", "world")}
        return {**keys, "results": [self._result(logged) for logged in self.logged.values()]}

    def _result(self, logged: LoggedRequester) -> dict[str, Any]:
        tally = Tally(tuple(self.heading["options"]), self.heading["groups"])
        tally.gold_answers, tally.duration = logged.gold_answers, logged.duration
        tally.is_ordered = self.heading.get("ordered", False)
        tally.mistake_costs = self.heading.get("mistake_costs")
        crowds = filter(None, (worker["crowd"] for worker in self.workers.values()))
        tally.crowd_tasks = {crowd: logged.crowd_tasks[crowd] for crowd in crowds}
        for task, (_, gold, truth, _) in self.tasks.items():
            if not gold:
                tally.outcomes[truth, logged.decisions.get(task, (None,))[0]] += 1
        for name, counts in logged.workers.items():
            worker = self.workers[name]
            tally.assignments += counts.assignments
            tally.answers[worker["group"]] += counts.answers
            tally.paid_units[worker["group"]] += counts.paid_units
            tally.crowd_units[worker["crowd"]] += counts.paid_units
            if worker["honest"] and not worker.get("model"):
                tally.wages += counts.paid_units / UNITS / (1 + self.heading["fee"])
                tally.seconds_worked += counts.seconds
            tally.blocked += counts.blocked
            tally.honest_blocked += counts.blocked and worker["honest"]
        if self.arrivals:
            tally.stream = Stream(
                list(self.arrivals.values()),
                list(map(logged.first_labels.get, self.arrivals)),
                [logged.decisions.get(task, (None,))[0] for task in self.arrivals],
                logged.duration if logged.ended_at is None else logged.ended_at,
                self.heading.get("max_wait"),
            )
        return {
            "requester": logged.heading["name"],
            "strategy": logged.heading["strategy"],
            "point": logged.heading["point"],
            "ended": logged.ended or "cut off",
            "notes": [],
            "scored_tasks": tally.scored,
            "metrics": tally.metrics() | {f"recorded:{k}": v for k, v in logged.recorded.items()},
        }
