"""One run of the marketplace: its agents in a nursery, around one calendar."""

from __future__ import annotations

import bisect
import itertools
import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import trio

from crowdsim.common.system.event_loops import sole_failure
from crowdsim.common.time_units import DAY
from crowdsim.plugin_api.requester_state.ledger import UNITS
from crowdsim.simulator.market.end_of_run import HORIZON
from crowdsim.simulator.market.event_calendar import Calendar, Life, Timer, sleep, story
from crowdsim.simulator.market.log_events import Recorder
from crowdsim.simulator.market.requester_agent import RequesterAgent, RequesterSetup
from crowdsim.simulator.market.worker_account import Account
from crowdsim.simulator.market.worker_agent import WorkerAgent
from crowdsim.simulator.scenario.keys import Market
from crowdsim.simulator.scenario.time_keys import seconds_into_week
from crowdsim.simulator.world.hidden_facts import World

if TYPE_CHECKING:
    from crowdsim.simulator.market.log_writer import EventLog

#: Workers sleep through a long gap in a stream, all but so much of it.
_WARMING_UP = DAY


class Marketplace:
    def __init__(
        self,
        world: World,
        rules: Market,
        policies: Sequence[RequesterSetup],
        log: EventLog | None = None,
    ) -> None:
        self.world, self.rules = world, rules
        self.calendar = Calendar(rules.horizon)
        #: How far into the week the run begins.
        self.start = seconds_into_week(rules.start)
        self.rng = world.seeds.scalar_generator("market")
        self.recorder = Recorder(log, world, self.calendar) if log is not None else None
        #: By the number that strategies know them by.
        self.accounts: list[Account] = []
        self.online: dict[int, None] = {}
        self.back_channels: dict[str, dict[str, Any]] = {}
        #: Workers who stay away until something changes.
        self.dormant: list[WorkerAgent] = []
        self._changes_when_dormant = 0
        self._clerk = Life()
        self.is_unsettled = self._is_settling = False
        self._unfinished, self.is_shared = len(policies), len(policies) > 1
        if self.recorder:
            self.recorder.tasks()
        self.requesters = [RequesterAgent(self, *numbered) for numbered in enumerate(policies)]
        self.workers = [WorkerAgent(self, *numbered) for numbered in enumerate(world.people)]

    def clock(self) -> float:
        return self.calendar.now

    @property
    def expects_tasks(self) -> bool:
        """Whether one is due so soon that idle workers must keep to their usual visits."""
        arrivals, now = self.world.arrivals, self.calendar.now
        place = bisect.bisect(arrivals, now)
        return place < len(arrivals) and arrivals[place] - now <= _WARMING_UP + 1

    async def run(self, ceiling: float = math.inf) -> None:
        """The horizon comes early if more than `ceiling` is spent."""
        agents: list[WorkerAgent | RequesterAgent] = [*self.workers, *self.requesters]
        stories = {agent.life: agent.live for agent in agents} | {self._clerk: self._settle}
        with sole_failure():
            async with trio.open_nursery() as nursery:
                try:
                    for life, live in stories.items():
                        nursery.start_soon(life.run, live, name=live.__qualname__)
                    while not all(life.is_lent for life in stories):
                        await trio.lowlevel.checkpoint()
                    await self._trade(lambda: ceiling < math.inf and self._spent() > ceiling)
                finally:
                    for life in stories:
                        life.end()
        for worker in self.workers:
            worker.presence.leave()

    def _spent(self) -> float:
        worker_states = (
            worker_state for requester in self.requesters for worker_state in requester.accounts
        )
        return (
            sum(worker_state.answers * worker_state.price for worker_state in worker_states) / UNITS
        )

    async def _trade(self, is_enough: Callable[[], bool]) -> None:
        # Workers due at the same instant must not arrive in the scenario's order of groups.
        for place in self.world.seeds.generator("arrivals").permutation(len(self.workers)):
            self.calendar.add(0.0, self.workers[place].life)
        for requester in self.requesters:
            self.calendar.add(0.0, requester.life)
        for last, coming in itertools.pairwise([0.0, *self.world.arrivals]):
            if coming - last > _WARMING_UP:
                self.calendar.add(coming - _WARMING_UP, Timer(self.rouse_dormant_soon))
        await self.calendar.run(is_enough)
        while self._unfinished:
            self._end_or_revive()
            await self.calendar.run(is_enough)

    def _end_or_revive(self) -> None:
        """Nothing more is due, either at all or before the horizon."""
        requesters = [requester for requester in self.requesters if requester.ending is None]
        if not self.calendar.is_empty:
            for requester in requesters:
                requester.close(HORIZON)
        elif hopeful := [one for one in requesters if one.referee.deserves_last_call]:
            for requester in hopeful:
                self.calendar.add(0.0, requester.life)
        else:
            for requester in requesters:
                requester.close(requester.why_nobody_works())

    def requester_finished(self) -> None:
        self._unfinished -= 1
        if not self._unfinished:
            self.calendar.add(0.0, Timer(self.calendar.stop))

    # Workers come and go

    def arrive(self, account: Account) -> None:
        if account.number is None:
            account.number = len(self.accounts)
            self.accounts.append(account)
            for requester, worker_state in account.worker_states:
                requester.state.meet(worker_state)
        self.online[account.number] = None

    def depart(self, account: Account, arrived_at: float) -> None:
        assert account.number is not None
        del self.online[account.number]
        if self.recorder:
            self.recorder.visit(account.name, arrived_at)

    def recall_idle(self) -> None:
        """Have every waiting or dormant worker look again."""
        for worker in self.workers:
            worker.presence.wake()
        self._changes_when_dormant = -1

    def rouse_dormant_soon(self) -> None:
        if self.dormant:
            self._changes_when_dormant = -1
            self.settle_soon()

    def changes(self) -> int:
        return sum([requester.state.changes for requester in self.requesters])

    def let_lie(self, worker: WorkerAgent) -> None:
        self._rouse_dormant()
        self.dormant.append(worker)
        self._changes_when_dormant = self.changes()

    def _rouse_dormant(self) -> None:
        if self.dormant and self.changes() != self._changes_when_dormant:
            for worker in self.dormant:
                worker.come_back()
            self.dormant.clear()

    # Settling

    def settle_soon(self) -> None:
        """Have the requesters settle once the current event is over, at the same virtual time."""
        self.is_unsettled = True
        if not self._is_settling:
            self._is_settling = True
            self.calendar.add(0.0, self._clerk)

    @story
    async def _settle(self) -> None:
        """The clerk's story. It does what must not happen inside a strategy's own call."""
        while True:
            while self.is_unsettled:
                self.is_unsettled = False
                for requester in self.requesters:
                    if requester.ending is None:
                        await requester.settle()
            self._rouse_dormant()
            self._is_settling = False
            await sleep(None)
