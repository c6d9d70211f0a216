"""The events that reach a strategy by the clock: its own timers, and the arrivals of a stream."""

from collections import deque
from collections.abc import Callable, Sequence

from crowdsim.plugin_api.requester_state.state import RequesterState
from crowdsim.simulator.market.event_calendar import EventCalendar, Timer

#: A strategy has stalled if it is woken this often in a row with no progress. The larger number
#: applies if it has something to wait for.
_MOST_IDLE_WAKINGS, _MOST_IDLE_WAKINGS_WHILE_WAITING = 20_000, 1_000_000


class StrategyTimers:
    """Puts one strategy's timers and arrivals on the calendar, and collects those that are due."""

    def __init__(
        self,
        state: RequesterState,
        calendar: EventCalendar,
        arrivals: Sequence[float],
        schedule_update: Callable[[], None],
    ) -> None:
        self._state, self._calendar = state, calendar
        self._arrivals, self._schedule_update = arrivals, schedule_update
        #: What the strategy has yet to be told of: each task that has arrived, and None for each
        #: timer that has expired.
        self.due: deque[int | None] = deque()
        self._running_timers = self._arrived = 0
        #: How many timers in a row have expired with no progress since the one before.
        self._idle_wakings = 0
        self._last_progress: tuple[int, ...] = ()

    @property
    def has_pending(self) -> bool:
        """Whether the strategy will hear of another timer or arrival."""
        return bool(self._running_timers or self.due) or self._arrived < len(self._arrivals)

    @property
    def is_stalled(self) -> bool:
        """Whether the strategy keeps setting timers while nothing else happens."""
        if self._idle_wakings <= _MOST_IDLE_WAKINGS:
            return False
        state, expects_tasks = self._state, self._arrived < len(self._arrivals)
        is_waiting = state.in_progress or not state.open_requests.is_empty or expects_tasks
        return not is_waiting or self._idle_wakings > _MOST_IDLE_WAKINGS_WHILE_WAITING

    def start(self) -> None:
        if self._arrivals:
            self._calendar.schedule(self._arrivals[0], Timer(self._on_tasks_arrived))

    def wake_in(self, seconds: float) -> None:
        self._running_timers += 1
        self._calendar.schedule(seconds, Timer(self._on_timer_expired))

    def _on_timer_expired(self) -> None:
        state = self._state
        progress = state.assignments, len(state.in_progress), state.undecided, self._arrived
        self._idle_wakings = self._idle_wakings + 1 if progress == self._last_progress else 0
        self._last_progress = progress
        self._running_timers -= 1
        if not state.is_stopped:
            self.due.append(None)
            self._schedule_update()

    def _on_tasks_arrived(self) -> float | None:
        """Collect the tasks that arrive at this instant, and return the delay until the next."""
        times, first = self._arrivals, self._arrived
        if self._state.is_stopped:
            return None
        while self._arrived < len(times) and times[self._arrived] == times[first]:
            self._arrived += 1
        self.due.extend(range(first, self._arrived))
        self._schedule_update()
        if self._arrived == len(times):
            return None
        return max(times[self._arrived] - self._calendar.now, 0.0)
