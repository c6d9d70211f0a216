"""Whether a worker is away, online or waiting for work, and the timers that go with that."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from crowdsim.plugin_api.requester_state.worker_state import WorkerState
from crowdsim.simulator.market.event_calendar import AgentProcess, Timer, sleep

if TYPE_CHECKING:
    from crowdsim.simulator.market.marketplace import Marketplace
    from crowdsim.simulator.market.requester_agent import RequesterAgent
    from crowdsim.simulator.market.worker_account import Account


class WorkerPresence:
    """Tracks one worker's visits, and wakes their process when they should look for work."""

    def __init__(self, market: Marketplace, process: AgentProcess) -> None:
        self._market, self._process = market, process
        self.visits = 0
        #: The account that is online, or None while the worker is away.
        self.account: Account | None = None
        self._arrived_at = 0.0
        self._is_waiting = False
        self._give_up_at = self._timer_at = math.inf
        #: The states whose direct requests will be missed unless the worker comes in time.
        self._timing_out: set[WorkerState] = set()

    def arrive(self, account: Account) -> None:
        self.account, self._arrived_at = account, self._market.calendar.now
        self.visits += 1
        self._timing_out.clear()
        self._market.arrive(account)

    def leave(self) -> None:
        if self.account is not None:
            account, self.account = self.account, None
            self._market.depart(account, self._arrived_at)

    async def wait(self, give_up_at: float) -> None:
        """Sleep until there may be work, or until the worker's patience runs out."""
        assert self.account is not None
        self._is_waiting, self._give_up_at = True, give_up_at
        if give_up_at < self._timer_at:
            self._set_patience_timer()
        for requester, worker_state in self.account.enrolments:
            requester.waiting.add(worker_state)
        await sleep(None)

    def wake(self) -> None:
        """If the worker is waiting for work, have them look again."""
        if self._is_waiting and self.account is not None:
            self._is_waiting = False
            for requester, worker_state in self.account.enrolments:
                requester.waiting.remove(worker_state)
            self._market.calendar.schedule(0.0, self._process)

    def _set_patience_timer(self) -> None:
        """One timer serves a whole visit: when it falls due, it moves on to the latest deadline."""
        calendar = self._market.calendar
        due = self._timer_at = self._give_up_at

        def lose_patience() -> float | None:
            nonlocal due
            if due != self._timer_at:  # An earlier timer has replaced this one.
                return None
            if self._is_waiting and due < self._give_up_at < math.inf:
                due = self._timer_at = self._give_up_at
                return max(due - calendar.now, 0.0)
            self._timer_at = math.inf
            self.wake()
            return None

        calendar.schedule(due - calendar.now, Timer(lose_patience))

    def on_direct_request(self, requester: RequesterAgent, worker_state: WorkerState) -> None:
        """Wake the worker. If they are away, the request is missed after the market's time-out."""
        if self.account is not None:
            self.wake()
        elif worker_state not in self._timing_out:
            self._timing_out.add(worker_state)
            visits = self.visits

            def give_up() -> None:
                if visits == self.visits:
                    self._timing_out.discard(worker_state)
                    requester.state.miss_direct_requests(worker_state)

            self._market.calendar.schedule(self._market.rules.timeout, Timer(give_up))
            self._market.schedule_update()
