"""The admission rule `share_cap`: no account may get far ahead of its crowd's median account."""

import math
import statistics
from collections.abc import Callable, Iterator

import attrs

from crowdsim.common.time_units import HOUR
from crowdsim.plugin_api.admission_rules import Admission, share_cap_limit
from crowdsim.plugin_api.requester_state.worker_state import WorkerState
from crowdsim.simulator.market.event_calendar import EventCalendar, Timer

_DEFAULT_PATIENCE = 7200.0
#: The first median is taken only when at most this share of the accounts have yet to work.
_MOST_YET_TO_WORK = 0.25
#: A crowd of N accounts has its median worked out again every N / 20 assignments, or within 10 s.
_ACCOUNTS_PER_RECOUNT, _SECONDS_TO_RECOUNT = 20, 10.0


@attrs.define(eq=False)
class _AccountLoad:
    """How many assignments one account has taken, and when it took the last."""

    assignments: float = 0.0
    last_at: float = -math.inf


@attrs.define(eq=False)
class _CrowdLoad:
    """The loads of one crowd's accounts, and their median."""

    #: The accounts that count toward the median.
    active: dict[WorkerState, _AccountLoad] = attrs.field(factory=dict)
    #: The accounts that the cap is holding back, and since when.
    capped: dict[WorkerState, float] = attrs.field(factory=dict)
    #: How many accounts the crowd began with.
    size: int = 0
    #: The median number of assignments. It never falls.
    median: float = 0.0
    assignments_since_recount: int = 0
    recount_at: float = math.inf

    def oldest_activity(self) -> float:
        """When the account that has been idle for longest, and is not held back, last took work."""
        times = [load.last_at for worker, load in self.active.items() if not worker.is_held]
        return min(times, default=math.inf)


class ShareCap:
    """Holds back each account that reaches the cap, and calls `release` when the median rises."""

    def __init__(
        self,
        rules: Admission,
        tasks: int,
        calendar: EventCalendar,
        *,
        release: Callable[[WorkerState], None],
        is_run_over: Callable[[], bool],
    ) -> None:
        self._rules, self._tasks, self._calendar = rules, tasks, calendar
        self._release, self._is_run_over = release, is_run_over
        self._patience = rules.patience or _DEFAULT_PATIENCE
        self._loads: dict[WorkerState, _AccountLoad] = {}
        self._crowds: dict[str | None, _CrowdLoad] = {}
        self._longest_hold = 0.0

    def enrol(self, worker: WorkerState, *, is_new: bool) -> None:
        crowd = self._crowds.setdefault(worker.profile.crowd, _CrowdLoad())
        self._loads[worker] = load = _AccountLoad()
        if not is_new:  # Those yet to come count, or the first to come would be the median.
            load.last_at, crowd.active[worker] = self._calendar.now, load
            crowd.size += 1

    def remove(self, worker: WorkerState) -> None:
        del self._loads[worker]
        crowd = self._crowds[worker.profile.crowd]
        crowd.active.pop(worker, None)
        crowd.capped.pop(worker, None)
        self._schedule_recount(crowd, _SECONDS_TO_RECOUNT)

    def holds_back(self, worker: WorkerState) -> bool:
        """Whether the worker has reached the cap. If so, they are held until they are released."""
        load, crowd = self._loads[worker], self._crowds[worker.profile.crowd]
        if load.assignments < self._cap(crowd):
            return False
        crowd.capped[worker], crowd.active[worker] = self._calendar.now, load
        self._schedule_recount(crowd, _SECONDS_TO_RECOUNT)
        return True

    def count_assignment(self, worker: WorkerState) -> None:
        load, crowd = self._loads[worker], self._crowds[worker.profile.crowd]
        if load.last_at < 0:  # A new account starts level with the median.
            load.assignments = crowd.median
        crowd.active[worker] = load
        load.assignments, load.last_at = load.assignments + 1, self._calendar.now
        crowd.assignments_since_recount += 1
        if crowd.assignments_since_recount * _ACCOUNTS_PER_RECOUNT >= len(crowd.active):
            self._recount(crowd)
        else:
            self._schedule_recount(crowd, _SECONDS_TO_RECOUNT)

    def stop_waiting_for(self, worker: WorkerState) -> None:
        """Leave a worker out of the median, since they can do none of the requests that remain."""
        crowd = self._crowds.get(worker.profile.crowd)
        if crowd and crowd.capped and worker in crowd.active and not worker.is_held:
            del crowd.active[worker]
            self._schedule_recount(crowd, _SECONDS_TO_RECOUNT)

    def notes(self, *, is_cut_short: bool) -> Iterator[str]:
        """A note for the user, if the cap may have made the run much longer."""
        now = self._calendar.now
        holds = [now - since for crowd in self._crowds.values() for since in crowd.capped.values()]
        longest = max([self._longest_hold, *holds])
        if longest > HOUR or (is_cut_short and holds):
            yield (
                f"the share cap kept busy workers waiting for up to {longest / HOUR:.1f} h; "
                "if you trust them, raise `share_cap` in the requester's `admission`"
            )

    def _cap(self, crowd: _CrowdLoad) -> float:
        return share_cap_limit(self._rules, crowd.median, self._tasks / max(crowd.size, 1))

    def _recount(self, crowd: _CrowdLoad) -> None:
        """Drop long-idle accounts, update the median, and release those now below the cap."""
        now, crowd.assignments_since_recount = self._calendar.now, 0
        if (oldest := crowd.oldest_activity()) + self._patience <= now + 1e-6:
            crowd.active = {
                worker: load
                for worker, load in crowd.active.items()
                if worker.is_held or load.last_at + self._patience > now + 1e-6
            }
            oldest = crowd.oldest_activity()
        counts = [load.assignments for load in crowd.active.values()]
        # A fast minority is here first, so at the start half of the accounts is not enough.
        if counts and (crowd.median or counts.count(0) <= _MOST_YET_TO_WORK * len(counts)):
            crowd.median = max(crowd.median, statistics.median_low(counts))
        cap = self._cap(crowd)
        below_cap = [worker for worker in crowd.capped if crowd.active[worker].assignments < cap]
        for worker in below_cap:
            self._longest_hold = max(self._longest_hold, now - crowd.capped.pop(worker))
            crowd.active[worker].last_at, oldest = now, min(oldest, now)
            self._release(worker)
        if oldest < math.inf:
            self._schedule_recount(crowd, self._patience - (now - oldest))

    def _schedule_recount(self, crowd: _CrowdLoad, delay: float) -> None:
        """Recount after this delay, unless nobody is held back or a recount is due sooner."""
        if not crowd.capped or (due := self._calendar.now + delay) >= crowd.recount_at:
            return

        def recount() -> None:
            if crowd.recount_at == due and not self._is_run_over():
                crowd.recount_at = math.inf
                self._recount(crowd)

        crowd.recount_at = due
        self._calendar.schedule(delay, Timer(recount))
