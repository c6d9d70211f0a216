"""One run of the marketplace: its agents in a nursery, around one calendar."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import trio

from crowdsim.market.account import Account
from crowdsim.market.calendar import Calendar, Routine
from crowdsim.market.recorder import Recorder
from crowdsim.market.requester import Policy, RequesterAgent
from crowdsim.market.worker import WorkerAgent

if TYPE_CHECKING:
    from crowdsim.market.events import EventLog
    from crowdsim.scenario.model import Market
    from crowdsim.world.facts import World


class Marketplace:
    def __init__(
        self, world: World, rules: Market, policies: Sequence[Policy], log: EventLog | None = None
    ) -> None:
        self.world, self.rules = world, rules
        self.calendar = Calendar(rules.horizon)
        self.rng = world.seeds.scalar_generator("market")
        self.recorder = Recorder(log, world, self.calendar) if log is not None else None
        #: By the number that strategies know them by.
        self.accounts: list[Account] = []
        self.online: dict[int, None] = {}
        self.dormant: list[WorkerAgent] = []
        self.back_channels: dict[str, dict[str, Any]] = {}
        self.unsettled = self._settling = False
        self._dormant_at = 0
        self._unfinished = len(policies)
        if self.recorder:
            self.recorder.tasks()
        self.requesters = [RequesterAgent(self, *numbered) for numbered in enumerate(policies)]
        self.workers = [WorkerAgent(self, *numbered) for numbered in enumerate(world.people)]

    async def run(self) -> None:
        agents: list[RequesterAgent | WorkerAgent] = [*self.requesters, *self.workers]
        try:
            async with trio.open_nursery() as nursery:
                for agent in agents:
                    nursery.start_soon(agent.live, name=type(agent).__name__)
                while any(agent.alarm.task is None for agent in agents):
                    await trio.lowlevel.checkpoint()
                await self._trade()
                nursery.cancel_scope.cancel()
        except BaseExceptionGroup as group:
            # Only one agent runs at a time, so there is one exception worth raising.
            failure = group.split(trio.Cancelled)[1]
            if failure is None:
                raise
            cause = failure.exceptions[0]
            raise cause from cause.__cause__
        for worker in self.workers:
            if worker.visiting:
                self.depart(worker)

    async def _trade(self) -> None:
        calendar = self.calendar
        for requester in self.requesters:
            calendar.wake(0.0, requester.alarm)
        # Workers due at the same instant must not arrive in the scenario's order of groups.
        for place in self.world.seeds.generator("arrivals").permutation(len(self.workers)):
            self.workers[place].prepare()
        await calendar.sleep(calendar.owner)
        while self._unfinished:
            self._end_or_revive()
            await calendar.sleep(calendar.owner)

    def _end_or_revive(self) -> None:
        """Nothing more is due, either at all or before the horizon."""
        requesters = self._open_requesters()
        if not self.calendar.is_empty:
            for requester in requesters:
                requester.close("horizon", "the horizon came")
        elif hopeful := [requester for requester in requesters if requester.deserves_last_call()]:
            for requester in hopeful:
                self.calendar.add(0.0, requester.last_call())
        else:
            for requester in requesters:
                requester.close_stalled("workers keep looking, but the strategy gives them no work")

    def requester_finished(self) -> None:
        self._unfinished -= 1
        if not self._unfinished:
            self.calendar.wake(0.0, self.calendar.owner)

    def _open_requesters(self) -> list[RequesterAgent]:
        return [requester for requester in self.requesters if requester.ending is None]

    def arrive(self, account: Account) -> int:
        if account.number is None:
            account.number = len(self.accounts)
            self.accounts.append(account)
        self.online[account.number] = None
        return account.number

    def depart(self, worker: WorkerAgent) -> None:
        assert worker.visiting is not None
        (account, arrived_at), worker.visiting = worker.visiting, None
        assert account.number is not None
        del self.online[account.number]
        if self.recorder:
            self.recorder.visit(account, arrived_at)

    def recall_idle(self) -> None:
        """Have every waiting or dormant worker look again."""
        for worker in self.workers:
            worker.wake()
        self._dormant_at = -1

    def activity(self) -> int:
        return sum(map(RequesterAgent.activity, self.requesters))

    def let_lie(self, worker: WorkerAgent) -> None:
        """Keep a worker away until something changes."""
        self._rouse_dormant()
        self.dormant.append(worker)
        self._dormant_at = self.activity()

    def _rouse_dormant(self) -> None:
        if self.dormant and self.activity() != self._dormant_at:
            for worker in self.dormant:
                worker.come_back()
            self.dormant.clear()

    def settle_soon(self) -> None:
        """Have the requesters settle once the current event is over, at the same virtual time."""
        self.unsettled = True
        if not self._settling:
            self._settling = True
            self.calendar.add(0.0, self._settle())

    def _settle(self) -> Routine:
        while self.unsettled:
            self.unsettled = False
            for requester in self.requesters:
                if requester.ending is None:
                    yield from requester.settle()
        if self.dormant:
            self._rouse_dormant()
        self._settling = False
