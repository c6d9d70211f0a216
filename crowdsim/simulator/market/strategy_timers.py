"""What the clock has in store for one strategy: its timers, and the tasks that are to arrive."""

from collections import deque
from collections.abc import Callable, Sequence

from crowdsim.plugin_api.requester_state.state import RequesterState
from crowdsim.simulator.market.event_calendar import Calendar, Timer

#: A strategy that is woken so often in a row, with nothing happening, is taken to have stalled;
#: and so often, if it has something to wait for.
_VAIN_WAKINGS, _VAIN_WAKINGS_WHILE_WAITING = 20_000, 1_000_000


class StrategyTimers:
    def __init__(
        self,
        state: RequesterState,
        calendar: Calendar,
        arrivals: Sequence[float],
        settle: Callable[[], None],
    ) -> None:
        self._state, self._calendar = state, calendar
        self._arrivals, self._settle = arrivals, settle
        #: Tasks that have come, and None for each timer that has run out, to tell the strategy of.
        self.due: deque[int | None] = deque()
        self._timers = self._come = self._vain = 0
        self._last_progress: object = None

    @property
    def has_more(self) -> bool:
        return bool(self._timers or self.due) or self._come < len(self._arrivals)

    @property
    def is_in_vain(self) -> bool:
        if self._vain <= _VAIN_WAKINGS:
            return False
        state = self._state
        is_waiting = (
            state.in_hand
            or state.open_requests.has_open_requests
            or self._come < len(self._arrivals)
        )
        return not is_waiting or self._vain > _VAIN_WAKINGS_WHILE_WAITING

    def start(self) -> None:
        if self._arrivals:
            self._calendar.add(self._arrivals[0], Timer(self._bring_tasks))

    def wake_in(self, seconds: float) -> None:
        self._timers += 1
        self._calendar.add(seconds, Timer(self._ring))

    def _ring(self) -> None:
        state = self._state
        progress = state.assignments, len(state.in_hand), state.undecided, self._come
        self._vain = self._vain + 1 if progress == self._last_progress else 0
        self._last_progress = progress
        self._timers -= 1
        if not state.is_stopped:
            self.due.append(None)
            self._settle()

    def _bring_tasks(self) -> float | None:
        times, first = self._arrivals, self._come
        if self._state.is_stopped:
            return None
        while self._come < len(times) and times[self._come] == times[first]:
            self._come += 1
        self.due.extend(range(first, self._come))
        self._settle()
        return max(times[self._come] - self._calendar.now, 0.0) if self._come < len(times) else None
