"""One run of the market: its worker and requester agents, on one event calendar."""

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
from crowdsim.simulator.market.event_calendar import (
    AgentProcess,
    EventCalendar,
    Timer,
    interruptible,
    sleep,
)
from crowdsim.simulator.market.log_events import MarketRecorder
from crowdsim.simulator.market.requester_agent import RequesterAgent
from crowdsim.simulator.market.requester_setup import RequesterSetup
from crowdsim.simulator.market.worker_account import Account
from crowdsim.simulator.market.worker_agent import WorkerAgent
from crowdsim.simulator.scenario.keys import Market
from crowdsim.simulator.scenario.time_keys import seconds_into_week
from crowdsim.simulator.world.hidden_facts import World

if TYPE_CHECKING:
    from crowdsim.simulator.market.log_writer import EventLog

#: Workers who are dormant in a long gap of a stream resume their visits this long before its end.
_WARM_UP = DAY
#: No real change count equals this, so a comparison with it always finds a change.
_OUT_OF_DATE = -1


class Marketplace:
    """Holds what the agents of one run share, and runs them until every requester has finished."""

    def __init__(
        self,
        world: World,
        rules: Market,
        setups: Sequence[RequesterSetup],
        log: EventLog | None = None,
    ) -> None:
        self.world, self.rules = world, rules
        self.calendar = EventCalendar(rules.horizon)
        #: How many seconds into the week the run begins.
        self.week_offset = seconds_into_week(rules.start)
        self.rng = world.seeds.scalar_generator("market")
        self.recorder = MarketRecorder(log, world, self.calendar) if log is not None else None
        #: The accounts that have arrived, indexed by the number that strategies know them by.
        self.accounts: list[Account] = []
        #: The numbers of those that are online, in order of arrival.
        self.online: dict[int, None] = {}
        #: Each worker group's `Workplace.shared`. Its behavior plugin decides what goes in it.
        self.shared_by_group: dict[str, dict[str, Any]] = {}
        #: Workers who stay away until something changes.
        self.dormant: list[WorkerAgent] = []
        self._change_count_when_dormant = 0
        self._updater = AgentProcess()
        self.needs_update = self._is_updater_scheduled = False
        #: Whether several requesters compete for the workers.
        self.is_shared = len(setups) > 1
        self._unfinished = len(setups)
        if self.recorder:
            self.recorder.tasks()
        self.requesters = [RequesterAgent(self, *numbered) for numbered in enumerate(setups)]
        self.workers = [WorkerAgent(self, *numbered) for numbered in enumerate(world.workers)]

    def clock(self) -> float:
        return self.calendar.now

    # The run

    async def run(self, spending_limit: float = math.inf) -> None:
        """Run to the end. The horizon comes early if more than `spending_limit` is spent."""

        def is_over_limit() -> bool:
            return spending_limit < math.inf and self._spent() > spending_limit

        agents: list[WorkerAgent | RequesterAgent] = [*self.workers, *self.requesters]
        bodies = {agent.process: agent.run for agent in agents} | {self._updater: self._run_updates}
        with sole_failure():
            async with trio.open_nursery() as nursery:
                try:
                    for process, body in bodies.items():
                        nursery.start_soon(process.run, body, name=body.__qualname__)
                    while not all(process.is_lent for process in bodies):
                        await trio.lowlevel.checkpoint()
                    await self._simulate(is_over_limit)
                finally:
                    for process in bodies:
                        process.terminate()
        for worker in self.workers:
            worker.presence.leave()

    def _spent(self) -> float:
        workers = (worker for requester in self.requesters for worker in requester.accounts)
        return sum(worker.answers * worker.price for worker in workers) / UNITS

    async def _simulate(self, should_stop: Callable[[], bool]) -> None:
        calendar = self.calendar
        # Workers due at the same instant must not arrive in the scenario's order of groups.
        for index in self.world.seeds.generator("arrivals").permutation(len(self.workers)):
            calendar.schedule(0.0, self.workers[index].process)
        for requester in self.requesters:
            calendar.schedule(0.0, requester.process)
        for previous, arrival in itertools.pairwise([0.0, *self.world.arrivals]):
            if arrival - previous > _WARM_UP:
                calendar.schedule(arrival - _WARM_UP, Timer(self.wake_dormant_soon))
        await calendar.run(should_stop)
        while self._unfinished:
            self._handle_standstill()
            await calendar.run(should_stop)

    def _handle_standstill(self) -> None:
        """Nothing is due before the horizon, so end each requester's run or call its `idle`."""
        requesters = [requester for requester in self.requesters if requester.ending is None]
        if not self.calendar.is_empty:
            for requester in requesters:
                requester.close(HORIZON)
        elif idle := [agent for agent in requesters if agent.end_detector.should_call_idle]:
            for requester in idle:
                self.calendar.schedule(0.0, requester.process)
        else:
            for requester in requesters:
                requester.close(requester.ending_at_standstill())

    def on_requester_finished(self) -> None:
        self._unfinished -= 1
        if not self._unfinished:
            self.calendar.schedule(0.0, Timer(self.calendar.clear))

    # Updates: whatever must not happen inside a strategy's own call

    def schedule_update(self) -> None:
        """Have each requester's `update` run after the current event, at the same virtual time."""
        self.needs_update = True
        if not self._is_updater_scheduled:
            self._is_updater_scheduled = True
            self.calendar.schedule(0.0, self._updater)

    @interruptible
    async def _run_updates(self) -> None:
        """The body of the process that updates the requesters until none asks for more."""
        while True:
            while self.needs_update:
                self.needs_update = False
                for requester in self.requesters:
                    if requester.ending is None:
                        await requester.update()
            self._wake_dormant_if_changed()
            self._is_updater_scheduled = False
            await sleep(None)

    # Workers come and go

    def arrive(self, account: Account) -> None:
        if account.number is None:
            account.number = len(self.accounts)
            self.accounts.append(account)
            for requester, worker_state in account.enrolments:
                requester.state.give_number(worker_state)
        self.online[account.number] = None

    def depart(self, account: Account, arrived_at: float) -> None:
        assert account.number is not None
        del self.online[account.number]
        if self.recorder:
            self.recorder.visit(account.name, arrived_at)

    def wake_idle_workers(self) -> None:
        """Have every waiting or dormant worker look for work again."""
        for worker in self.workers:
            worker.presence.wake()
        self._change_count_when_dormant = _OUT_OF_DATE

    # Dormant workers

    @property
    def expects_tasks(self) -> bool:
        """Whether a task is due so soon that idle workers must keep to their usual visits."""
        arrivals, now = self.world.arrivals, self.calendar.now
        upcoming = bisect.bisect(arrivals, now)
        return upcoming < len(arrivals) and arrivals[upcoming] - now <= _WARM_UP + 1

    def change_count(self) -> int:
        """A number that grows whenever a request is made, or an assignment starts or ends."""
        return sum([requester.state.change_count for requester in self.requesters])

    def make_dormant(self, worker: WorkerAgent) -> None:
        self._wake_dormant_if_changed()
        self.dormant.append(worker)
        self._change_count_when_dormant = self.change_count()

    def wake_dormant_soon(self) -> None:
        """Have the dormant workers resume their visits, even if nothing has changed."""
        if self.dormant:
            self._change_count_when_dormant = _OUT_OF_DATE
            self.schedule_update()

    def _wake_dormant_if_changed(self) -> None:
        if self.dormant and self.change_count() != self._change_count_when_dormant:
            for worker in self.dormant:
                worker.schedule_next_visit()
            self.dormant.clear()
