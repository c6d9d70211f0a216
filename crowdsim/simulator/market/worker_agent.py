"""The worker agent, who visits the market, takes requests, answers them, and leaves."""

from __future__ import annotations

import math
from collections.abc import Awaitable
from functools import partial
from typing import TYPE_CHECKING

from crowdsim.plugin_api.requester_state.answers import MissReason
from crowdsim.plugin_api.requester_state.assignment import Assignment
from crowdsim.simulator.market.event_calendar import AgentProcess, Timer, interruptible, sleep
from crowdsim.simulator.market.requester_agent import RequesterAgent
from crowdsim.simulator.market.worker_account import Account
from crowdsim.simulator.market.worker_behavior import DENIED, WorkerBehavior, WorkerResponse
from crowdsim.simulator.market.worker_presence import WorkerPresence
from crowdsim.simulator.market.working_hours import WorkingHours
from crowdsim.simulator.world.hidden_facts import WorkerFacts

if TYPE_CHECKING:
    from crowdsim.simulator.market.marketplace import Marketplace

# After this many empty visits to a market in which nothing changed, a worker stays away until
# something does. That empties the calendar of a stalled run, which is how a stall is noticed.
_EMPTY_VISITS_BEFORE_DORMANT = 25
_MOST_ACCOUNTS = 1000

#: An assignment that a worker has taken, with the requester who offered it.
AcceptedOffer = tuple[RequesterAgent, Assignment]


class WorkerAgent:
    """One simulated person or model. `run` and `_visit` describe all that they do."""

    __slots__ = (
        "_absences", "_accounts_made", "_behavior", "_capacity_left", "_change_count_seen",
        "_empty_visits", "_hours", "_timeout", "account", "facts", "index", "market", "presence",
        "process",
    )  # fmt: skip

    def __init__(self, market: Marketplace, index: int, facts: WorkerFacts) -> None:
        """`index` is the worker's position among the world's workers."""
        self.market, self.index, self.facts = market, index, facts
        self.process = AgentProcess()
        self.presence = WorkerPresence(market, self.process)
        #: The worker's present account.
        self.account = Account(self, facts.name)
        self._accounts_made = 1
        self._behavior = WorkerBehavior(facts, market)
        self._hours: WorkingHours | None = None
        if facts.hours or facts.daily_capacity < math.inf:
            self._hours = WorkingHours(facts, market.calendar, market.week_offset)
        self._absences = facts.absences()
        self._capacity_left = facts.capacity
        self._timeout = market.rules.timeout
        #: How many visits in a row found no work, and the market as it was the time before.
        self._empty_visits, self._change_count_seen = 0, -1

    @interruptible
    async def run(self) -> None:
        """The worker's process: stay away, visit, and repeat for as long as they can work."""
        self._behavior.start()
        self.account.turn_down_low_pay()
        while self._will_return():
            await self._stay_away()
            await self._visit()
        self.account.close()

    def _will_return(self) -> bool:
        is_able = self._capacity_left > 0 and self.presence.visits < self.facts.visits
        return is_able and self.account.is_wanted

    async def _stay_away(self) -> None:
        if self._empty_visits >= _EMPTY_VISITS_BEFORE_DORMANT and not self.market.expects_tasks:
            self.market.make_dormant(self)
        else:
            self.schedule_next_visit()
        await sleep(None)

    def schedule_next_visit(self) -> None:
        absence = next(self._absences) / self._behavior.pace
        delay = self._hours.delay_after(absence) if self._hours else absence
        self.market.calendar.schedule(delay, self.process)

    async def _visit(self) -> None:
        """Do assignments until the sitting is over, the working day ends or no work comes.

        This loop runs for every assignment, so its usual path awaits nothing but `sleep`.
        """
        account, behavior, hours = self.account, self._behavior, self._hours
        is_shared = self.market.is_shared
        self.presence.arrive(account)
        sitting, taken = min(next(self.facts.timings.sittings), self._capacity_left), 0
        requester, worker_state = account.enrolments[0]
        while taken < sitting and (hours is None or hours.is_open):
            # With one requester there is no choice to make, for as long as it has work.
            if is_shared or not (assignment := requester.offer(worker_state)):
                must_look = is_shared or requester.watches_workers
                offer = await self._look_for_work(account) if must_look else None
                if (offer := offer or await self._wait_for_work(account, taken)) is None:
                    break
                requester, assignment = offer
            taken += 1
            if hours is not None:
                hours.count_assignment()

            label = behavior.answer(assignment.task, requester.state)
            if type(label) is not int:
                label = await self._resolve_response(requester, assignment, label)
            if label is None:
                continue
            if (seconds := behavior.work_time(assignment.task)) > self._timeout:
                await sleep(self._timeout)
                await _give_back(requester, assignment, "expired")
                continue
            await sleep(seconds)

            confidence = behavior.confidence(assignment.task) if behavior.confidence else None
            if reaction := requester.receive(assignment, label, seconds, confidence):
                await reaction
            if behavior.takes_breaks and (seconds := behavior.seconds_off()):
                self.market.schedule_update()
                await sleep(seconds)
        self._leave(account, taken, is_early=taken < sitting)

    async def _look_for_work(self, account: Account) -> AcceptedOffer | None:
        """Try each requester. One with no suitable request may make one in `worker_free`."""
        if account is not self.account:  # They have given it up for a new one.
            return None
        for requester, worker_state in account.shuffled_enrolments():
            assignment = requester.offer(worker_state)
            if assignment is None and requester.should_report_free(worker_state):
                await requester.notify("worker_free", worker_state.number)
                assignment = requester.offer(worker_state)
            if assignment is not None:
                return requester, assignment
        return None

    async def _wait_for_work(self, account: Account, taken: int) -> AcceptedOffer | None:
        """Stay online until there is work, or until their patience or their working day ends."""
        calendar = self.market.calendar
        give_up_at = calendar.now + next(self.facts.timings.patiences)
        if self._hours:
            give_up_at = min(give_up_at, self._hours.closes_at)
        if taken:
            self.market.schedule_update()
        while calendar.now < give_up_at and account is self.account:
            await self.presence.wait(give_up_at)
            if self._hours and not self._hours.is_open:
                # They may have been woken for a request, which now needs another worker.
                self.market.schedule_update()
                return None
            if offer := await self._look_for_work(account):
                return offer
        return None

    async def _resolve_response(
        self, requester: RequesterAgent, assignment: Assignment, response: WorkerResponse
    ) -> int | None:
        """Deal with a response that is no plain label. Return the label, if one comes after all."""
        if response == DENIED:
            await _give_back(requester, assignment, "denied")
            return None
        calendar = self.market.calendar
        label = await calendar.pause_for(response) if isinstance(response, Awaitable) else None
        if label is None:  # They leave it to time out, and go on to the next.
            time_out = partial(requester.state.fail, assignment, "dropped")
            calendar.schedule(self._timeout, Timer(time_out))
        return label

    def _leave(self, account: Account, taken: int, *, is_early: bool) -> None:
        market = self.market
        self._capacity_left -= taken
        self.presence.leave()
        if taken and (is_early or market.is_shared or not market.requesters[0].state.in_progress):
            market.schedule_update()
        if self._will_return():
            self._prepare_to_return(account, worked=bool(taken))

    def _prepare_to_return(self, account: Account, *, worked: bool) -> None:
        """Consider a new account, start the time-out of direct requests, and count empty visits."""
        if not worked and account is self.account:
            self._consider_new_account(blocked=False)
        for requester, worker_state in self.account.enrolments:
            if worker_state.direct_requests:
                self.presence.on_direct_request(requester, worker_state)
        change_count = -1 if worked else self.market.change_count()
        is_unchanged = not worked and change_count == self._change_count_seen
        self._empty_visits = self._empty_visits + 1 if is_unchanged else 0
        self._change_count_seen = change_count

    def on_blocked(self, account: Account) -> None:
        if account is self.account and self._will_return():
            self._consider_new_account(blocked=True)

    def _consider_new_account(self, *, blocked: bool) -> None:
        if self._accounts_made < _MOST_ACCOUNTS and self._behavior.returns_anew(blocked):
            self._accounts_made += 1
            previous = self.account
            self.account = Account(self, f"{self.facts.name}~{self._accounts_made}", previous)
            previous.close()
            self.account.turn_down_low_pay()
            self.presence.wake()


async def _give_back(requester: RequesterAgent, assignment: Assignment, reason: MissReason) -> None:
    requester.state.fail(assignment, reason)
    await sleep(0.0)  # The requester's update runs before the worker looks again.
