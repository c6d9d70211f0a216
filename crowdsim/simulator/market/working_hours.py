"""A worker's hours, and what is left of their capacity for the day."""

import math

from crowdsim.common.time_units import DAY
from crowdsim.simulator.market.event_calendar import Calendar
from crowdsim.simulator.world.arrivals_and_hours import HAIR
from crowdsim.simulator.world.hidden_facts import WorkerFacts


class WorkingHours:
    def __init__(self, facts: WorkerFacts, calendar: Calendar, start: float) -> None:
        """`start` is how far into the week the run begins."""
        self._hours, self._capacity = facts.hours, facts.daily_capacity
        self._calendar, self._start = calendar, start
        self._day, self._taken = 0, 0

    @property
    def _now(self) -> float:
        return self._start + self._calendar.now

    @property
    def _today(self) -> int:
        return int((self._now + HAIR) // DAY)

    @property
    def _is_full(self) -> bool:
        return self._day == self._today and self._taken >= self._capacity

    @property
    def leaves_at(self) -> float:
        """When they take no more work, in the run's time."""
        if self._is_full:
            return self._calendar.now
        return self._hours.closes_at(self._now) - self._start if self._hours else math.inf

    @property
    def is_open(self) -> bool:
        return self.leaves_at > self._calendar.now + HAIR / 2

    def count(self) -> None:
        self._day, self._taken = self._today, 1 + self._taken * (self._day == self._today)

    def stretched(self, absence: float) -> float:
        """An absence passes only during their hours, and only once they can work again."""
        free_at = (self._today + 1) * DAY if self._is_full else self._now
        back_at = self._hours.after(free_at, absence) if self._hours else free_at + absence
        return back_at - self._now
