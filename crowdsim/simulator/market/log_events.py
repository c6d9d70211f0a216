"""What each kind of event holds. docs/log.md describes the same for readers of the log."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Literal, NotRequired, TypedDict

import attrs

from crowdsim.plugin_api.requester_state.assignment import Assignment
from crowdsim.plugin_api.requester_state.ledger import UNITS
from crowdsim.simulator.market.event_calendar import EventCalendar
from crowdsim.simulator.world.hidden_facts import WorkerFacts, World

if TYPE_CHECKING:
    from crowdsim.simulator.market.log_writer import EventLog

LOG_FORMAT = 1


class TaskDescription(TypedDict):
    """What the log says of every task, hidden facts included."""

    task: str
    type: str
    gold: bool
    truth: str | None
    ease: float | None


class TaskEvent(TaskDescription):
    """The line that describes a task, written before the run begins."""

    event: Literal["task"]
    arrives_at: NotRequired[float]


class WorkerEvent(TypedDict):
    """An account with its worker's hidden facts, written when the account is made."""

    event: Literal["worker"]
    worker: str
    person: str
    group: str
    behavior: str
    honest: bool
    accuracy: Sequence[float] | None
    price: float
    capacity: int | None
    crowd: str | None
    reputation: str | None
    model: NotRequired[bool]


class VisitEvent(TypedDict):
    """A worker's time online, written when they leave."""

    event: Literal["visit"]
    worker: str
    arrived_at: float
    left_at: float


class AssignmentEvent(TypedDict):
    """An assignment, written when it ends."""

    event: Literal["assignment"]
    requester: str
    worker: str
    task: str
    gold: bool
    assigned_at: float
    ended_at: float
    outcome: str
    label: str | None
    paid: float
    confidence: NotRequired[float]


class MarketRecorder:
    """Writes the market's events with the names users know, in place of internal numbers."""

    def __init__(self, log: EventLog, world: World, calendar: EventCalendar) -> None:
        self._log, self._record = log, log.record
        self._tasks = world.tasks
        self._arrivals = world.arrivals
        self._is_trace = world.answerers is not None
        self._calendar = calendar

    def for_requester(self, requester: str) -> RequesterRecorder:
        tasks, calendar = self._tasks, self._calendar
        names = TaskNames(tasks.names, tasks.count, tasks.options)
        return RequesterRecorder(self._log, names, lambda: calendar.now, requester)

    def tasks(self) -> None:
        tasks = self._tasks
        for task, name in enumerate(tasks.names):
            event: TaskEvent = {
                "event": "task",
                "task": name,
                "type": tasks.type_names[tasks.types[task]],
                "gold": task >= tasks.count,
                "truth": None if (truth := tasks.truths[task]) < 0 else tasks.options[truth],
                "ease": None if self._is_trace else tasks.eases[task],
            }
            if task < len(self._arrivals):
                event["arrives_at"] = self._arrivals[task]
            self._record(event)

    def worker(self, name: str, facts: WorkerFacts, wage: float) -> None:
        event: WorkerEvent = {
            "event": "worker",
            "worker": name,
            "person": facts.name,
            "group": facts.group,
            "behavior": facts.behavior.name,
            "honest": facts.behavior.cls.honest,
            "accuracy": facts.accuracies or None,
            "price": wage,
            "capacity": None if facts.capacity == math.inf else int(facts.capacity),
            "crowd": facts.crowd,
            "reputation": facts.reputation,
        }
        if facts.is_model:
            event["model"] = True
        self._record(event)

    def visit(self, name: str, arrived_at: float) -> None:
        event: VisitEvent = {
            "event": "visit",
            "worker": name,
            "arrived_at": arrived_at,
            "left_at": self._calendar.now,
        }
        self._record(event)


@attrs.frozen
class TaskNames:
    """The names that the log gives to tasks and options, indexed by their numbers."""

    names: Sequence[str]
    #: How many tasks there are to label. The gold tasks come after them.
    count: int
    options: Sequence[str]


class RequesterRecorder:
    """Writes one requester's events to the log. It is the `EventRecorder` of its state."""

    def __init__(
        self, log: EventLog, tasks: TaskNames, clock: Callable[[], float], name: str
    ) -> None:
        self._record, self._tasks, self._clock, self._name = log.record, tasks, clock, name

    def assignment(
        self,
        assignment: Assignment,
        outcome: str,
        label: int | None,
        confidence: float | None = None,
    ) -> None:
        tasks, worker_state, task = self._tasks, assignment.worker_state, assignment.task
        event: AssignmentEvent = {
            "event": "assignment",
            "requester": self._name,
            "worker": worker_state.name,
            "task": tasks.names[task],
            "gold": task >= tasks.count,
            "assigned_at": assignment.assigned_at,
            "ended_at": self._clock(),
            "outcome": outcome,
            "label": None if label is None else tasks.options[label],
            "paid": worker_state.price / UNITS if outcome == "answered" else 0.0,
        }
        if confidence is not None:
            event["confidence"] = confidence
        self._record(event)

    def decision(self, task: int, label: int | None, reason: str) -> None:
        option = None if label is None else self._tasks.options[label]
        self.other_event("decision", task=self._tasks.names[task], label=option, reason=reason)

    def other_event(self, event: str, **details: object) -> None:
        self._record({"event": event, "requester": self._name, "at": self._clock(), **details})
