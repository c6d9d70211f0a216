"""A worker's working hours, and what is left of their capacity for the day."""

import math

from crowdsim.common.time_units import DAY
from crowdsim.simulator.market.event_calendar import EventCalendar
from crowdsim.simulator.world.arrivals_and_hours import TIME_TOLERANCE
from crowdsim.simulator.world.hidden_facts import WorkerFacts


class WorkingHours:
    """Says when one worker can work, given their weekly schedule and their daily capacity."""

    def __init__(self, facts: WorkerFacts, calendar: EventCalendar, week_offset: float) -> None:
        """`week_offset` is how many seconds into the week the run begins."""
        self._schedule, self._capacity = facts.hours, facts.daily_capacity
        self._calendar, self._week_offset = calendar, week_offset
        self._day, self._taken_today = 0, 0

    @property
    def _week_time(self) -> float:
        """The seconds since the Monday midnight before the run began."""
        return self._week_offset + self._calendar.now

    @property
    def _today(self) -> int:
        return int((self._week_time + TIME_TOLERANCE) // DAY)

    @property
    def _is_full(self) -> bool:
        return self._day == self._today and self._taken_today >= self._capacity

    @property
    def closes_at(self) -> float:
        """The time in the run at which they stop taking work, which is now if they already have."""
        if self._is_full:
            return self._calendar.now
        if not self._schedule:
            return math.inf
        return self._schedule.closes_at(self._week_time) - self._week_offset

    @property
    def is_open(self) -> bool:
        return self.closes_at > self._calendar.now + TIME_TOLERANCE / 2

    def count_assignment(self) -> None:
        if self._day != (today := self._today):
            self._day, self._taken_today = today, 0
        self._taken_today += 1

    def delay_after(self, absence: float) -> float:
        """The delay until their next visit.

        The absence passes only during their hours, and only once they can work again.
        """
        free_at = (self._today + 1) * DAY if self._is_full else self._week_time
        back_at = self._schedule.after(free_at, absence) if self._schedule else free_at + absence
        return back_at - self._week_time
