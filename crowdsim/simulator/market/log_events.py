"""What each kind of event holds. docs/log.md describes the same for readers of the log."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import attrs

from crowdsim.plugin_api.requester_state.entries import Assignment
from crowdsim.plugin_api.requester_state.ledger import UNITS
from crowdsim.simulator.market.event_calendar import Calendar
from crowdsim.simulator.world.hidden_facts import WorkerFacts, World

if TYPE_CHECKING:
    from crowdsim.simulator.market.log_writer import EventLog

LOG_FORMAT = 1


class Recorder:
    """Writes the market's events with the names users know, in place of internal numbers."""

    def __init__(self, log: EventLog, world: World, calendar: Calendar) -> None:
        self._log, self._record = log, log.record
        self._tasks = world.tasks
        self._arrivals = world.arrivals
        self._is_trace = world.answerers is not None
        self._calendar = calendar

    def recorder(self, requester: str) -> RequesterRecorder:
        tasks, calendar = self._tasks, self._calendar
        names = TaskNames(tasks.names, tasks.count, tasks.options)
        return RequesterRecorder(self._log, names, lambda: calendar.now, requester)

    def tasks(self) -> None:
        tasks = self._tasks
        for task, name in enumerate(tasks.names):
            self._record(
                {
                    "event": "task",
                    "task": name,
                    "type": tasks.type_names[tasks.types[task]],
                    "gold": task >= tasks.count,
                    "truth": None if (truth := tasks.truths[task]) < 0 else tasks.options[truth],
                    "ease": None if self._is_trace else tasks.eases[task],
                    **({"arrives_at": self._arrivals[task]} if task < len(self._arrivals) else {}),
                }
            )

    def worker(self, name: str, facts: WorkerFacts, wage: float) -> None:
        self._record(
            {
                "event": "worker",
                "worker": name,
                "person": facts.name,
                "group": facts.group,
                "behavior": facts.behavior.name,
                "honest": facts.behavior.cls.honest,
                "accuracy": facts.accuracies or None,
                "price": wage,
                "capacity": None if facts.capacity == float("inf") else int(facts.capacity),
                "crowd": facts.crowd,
                "reputation": facts.reputation,
                **({"model": True} if facts.is_model else {}),
            }
        )

    def visit(self, name: str, arrived_at: float) -> None:
        self._record(
            {
                "event": "visit",
                "worker": name,
                "arrived_at": arrived_at,
                "left_at": self._calendar.now,
            }
        )


@attrs.frozen
class TaskNames:
    #: The gold comes after the first `count`.
    names: Sequence[str]
    count: int
    options: Sequence[str]


class RequesterRecorder:
    """The events that come from one requester's books."""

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
        event = {
            "event": "assignment",
            "requester": self._name,
            "worker": worker_state.name,
            "task": tasks.names[task],
            "gold": task >= tasks.count,
            "assigned_at": assignment.since,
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
        self.happening("decision", task=self._tasks.names[task], label=option, reason=reason)

    def happening(self, event: str, **details: object) -> None:
        self._record({"event": event, "requester": self._name, "at": self._clock(), **details})
