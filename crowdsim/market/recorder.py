"""What each kind of event holds. docs/log.md describes the same for readers of the log."""

from __future__ import annotations

from typing import TYPE_CHECKING

from crowdsim.market.ledger import UNITS

if TYPE_CHECKING:
    from crowdsim.market.account import Account
    from crowdsim.market.board import Seat
    from crowdsim.market.calendar import Calendar
    from crowdsim.market.events import EventLog
    from crowdsim.world.facts import World

LOG_FORMAT = 1


class Recorder:
    """Writes the market's events with the names users know, in place of internal numbers."""

    def __init__(self, log: EventLog, world: World, calendar: Calendar) -> None:
        self._record = log.record
        self._tasks = world.tasks
        self._is_trace = world.answerers is not None
        self._calendar = calendar

    def _option(self, label: int | None) -> str | None:
        return None if label is None or label < 0 else self._tasks.options[label]

    def tasks(self) -> None:
        tasks = self._tasks
        for task, name in enumerate(tasks.names):
            self._record(
                {
                    "event": "task",
                    "task": name,
                    "type": tasks.type_names[tasks.types[task]],
                    "gold": task >= tasks.count,
                    "truth": self._option(tasks.truths[task]),
                    "ease": None if self._is_trace else tasks.eases[task],
                }
            )

    def worker(self, account: Account) -> None:
        person = account.person
        self._record(
            {
                "event": "worker",
                "worker": account.name,
                "person": person.name,
                "group": person.group,
                "behavior": person.conduct.name,
                "honest": person.conduct.cls.honest,
                "accuracy": person.accuracies or None,
                "price": account.wage / UNITS,
                "capacity": None if person.capacity == float("inf") else int(person.capacity),
                "crowd": person.crowd,
                "reputation": person.reputation,
            }
        )

    def visit(self, account: Account, arrived_at: float) -> None:
        self._record(
            {
                "event": "visit",
                "worker": account.name,
                "arrived_at": arrived_at,
                "left_at": self._calendar.now,
            }
        )

    def assignment(
        self, seat: Seat, task: int, assigned_at: float, outcome: str, label: int | None = None
    ) -> None:
        tasks = self._tasks
        self._record(
            {
                "event": "assignment",
                "requester": seat.requester.name,
                "worker": seat.account.name,
                "task": tasks.names[task],
                "gold": task >= tasks.count,
                "assigned_at": assigned_at,
                "ended_at": self._calendar.now,
                "outcome": outcome,
                "label": None if label is None else tasks.options[label],
                "paid": 0.0 if label is None else seat.price / UNITS,
            }
        )

    def decision(self, requester: str, task: int, label: int | None, reason: str) -> None:
        name = self._tasks.names[task]
        self.happening("decision", requester, task=name, label=self._option(label), reason=reason)

    def happening(self, event: str, requester: str, **details: object) -> None:
        self._record({"event": event, "requester": requester, "at": self._calendar.now, **details})
