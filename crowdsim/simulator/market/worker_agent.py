"""The worker agent: they come, take requests, answer them or let them lapse, and go."""

from __future__ import annotations

import math
from collections.abc import Awaitable
from functools import partial
from typing import TYPE_CHECKING

from crowdsim.plugin_api.requester_state.entries import Assignment, MissReason
from crowdsim.simulator.market.event_calendar import Life, Timer, sleep, story
from crowdsim.simulator.market.requester_agent import RequesterAgent
from crowdsim.simulator.market.worker_account import Account
from crowdsim.simulator.market.worker_behavior import DENIED, Response, WorkerBehavior
from crowdsim.simulator.market.worker_presence import Presence
from crowdsim.simulator.market.working_hours import WorkingHours
from crowdsim.simulator.world.hidden_facts import WorkerFacts

if TYPE_CHECKING:
    from crowdsim.simulator.market.marketplace import Marketplace

# After so many empty visits to a market in which nothing changed, a worker stays away until
# something does. That empties the calendar of a stalled run, which is how a stall is noticed.
_EMPTY_VISITS_BEFORE_DORMANT = 25
_MOST_ACCOUNTS = 1000

#: Work that has been taken, and whom it is for.
Job = tuple[RequesterAgent, Assignment]


class WorkerAgent:
    __slots__ = (
        "_absences",
        "_accounts",
        "_capacity_left",
        "_changes_seen",
        "_diary",
        "_empty_visits",
        "_mind",
        "_timeout",
        "account",
        "facts",
        "life",
        "market",
        "place",
        "presence",
    )  # fmt: skip

    def __init__(self, market: Marketplace, place: int, facts: WorkerFacts) -> None:
        self.market, self.place, self.facts = market, place, facts
        self.life = Life()
        self.presence = Presence(market, self.life)
        self.account = Account(self, facts.name)
        self._mind = WorkerBehavior(facts, market)
        has_diary = facts.hours or facts.daily_capacity < math.inf
        self._diary = WorkingHours(facts, market.calendar, market.start) if has_diary else None
        self._absences = facts.absences()
        self._capacity_left = facts.capacity
        self._accounts, self._timeout = 1, market.rules.timeout
        self._empty_visits, self._changes_seen = 0, -1

    @story
    async def live(self) -> None:
        self._mind.start()
        self.account.turn_down_low_pay()
        while self.will_return():
            await self.stay_away()
            await self.visit()
        self.account.close()

    def will_return(self) -> bool:
        is_able = self._capacity_left > 0 and self.presence.visits < self.facts.visits
        return is_able and self.account.has_prospects

    async def stay_away(self) -> None:
        if self._empty_visits >= _EMPTY_VISITS_BEFORE_DORMANT and not self.market.expects_tasks:
            self.market.let_lie(self)
        else:
            self.come_back()
        await sleep(None)

    def come_back(self) -> None:
        absence = next(self._absences) / self._mind.pace
        self.market.calendar.add(
            self._diary.stretched(absence) if self._diary else absence, self.life
        )

    async def visit(self) -> None:
        account, mind, is_shared = self.account, self._mind, self.market.is_shared
        self.presence.arrive(account)
        sitting, taken = min(next(self.facts.habits.sittings), self._capacity_left), 0
        requester, worker_state = account.worker_states[0]
        diary = self._diary
        while taken < sitting and (diary is None or diary.is_open):
            # With one requester there is no choice to make, for as long as it has work.
            if is_shared or not (assignment := requester.offer(worker_state)):
                job = await self._look(account) if is_shared or requester.watches_workers else None
                if (job := job or await self._wait_for_work(account, taken)) is None:
                    break
                requester, assignment = job
            taken += 1
            if diary is not None:
                diary.count()
            label = mind.answer(assignment.task, requester.state)
            if type(label) is not int:
                label = await self._hesitate(requester, assignment, label)
            if label is None:
                continue
            if (seconds := mind.work_time(assignment.task)) > self._timeout:
                await sleep(self._timeout)
                await _give_back(requester, assignment, "expired")
                continue
            await sleep(seconds)
            confidence = mind.report(assignment.task) if mind.report else None
            if reaction := requester.receive(assignment, label, seconds, confidence):
                await reaction
            if mind.rests and (seconds := mind.seconds_off()):
                self.market.settle_soon()
                await sleep(seconds)
        self._go(account, taken, is_early=taken < sitting)

    async def _look(self, account: Account) -> Job | None:
        for requester, worker_state in account.in_random_order() if account is self.account else ():
            assignment = requester.offer(worker_state)
            if assignment is None and requester.wants_word_of(worker_state):
                await requester.tell("worker_free", worker_state.number)
                assignment = requester.offer(worker_state)
            if assignment is not None:
                return requester, assignment
        return None

    async def _wait_for_work(self, account: Account, taken: int) -> Job | None:
        calendar = self.market.calendar
        give_up_at = calendar.now + next(self.facts.habits.patiences)
        if self._diary:
            give_up_at = min(give_up_at, self._diary.leaves_at)
        if taken:
            self.market.settle_soon()
        while calendar.now < give_up_at and account is self.account:
            await self.presence.wait(give_up_at)
            if self._diary and not self._diary.is_open:
                self.market.settle_soon()  # They may have been woken for work, which needs another.
                return None
            if job := await self._look(account):
                return job
        return None

    async def _hesitate(
        self, requester: RequesterAgent, assignment: Assignment, response: Response
    ) -> int | None:
        """The label, if one comes after all."""
        if response == DENIED:
            await _give_back(requester, assignment, "denied")
            return None
        calendar = self.market.calendar
        label = await calendar.stand_still(response) if isinstance(response, Awaitable) else None
        if label is None:  # They sit on it, and go on to the next.
            lapse = partial(requester.state.fail, assignment, "dropped")
            calendar.add(self._timeout, Timer(lapse))
        return label

    def _go(self, account: Account, taken: int, *, is_early: bool) -> None:
        market = self.market
        self._capacity_left -= taken
        self.presence.leave()
        if taken and (is_early or market.is_shared or not market.requesters[0].state.in_hand):
            market.settle_soon()
        if self.will_return():
            self._think_over(account, worked=bool(taken))

    def _think_over(self, account: Account, *, worked: bool) -> None:
        """On the way out of a visit that is not the last."""
        if not worked and account is self.account:
            self._consider_new_account(blocked=False)
        for requester, worker_state in self.account.worker_states:
            if worker_state.aimed:
                self.presence.summon(requester, worker_state)
        changes = -1 if worked else self.market.changes()
        is_unchanged = not worked and changes == self._changes_seen
        self._empty_visits = self._empty_visits + 1 if is_unchanged else 0
        self._changes_seen = changes

    def was_blocked(self, account: Account) -> None:
        if account is self.account and self.will_return():
            self._consider_new_account(blocked=True)

    def _consider_new_account(self, *, blocked: bool) -> None:
        if self._accounts < _MOST_ACCOUNTS and self._mind.returns_anew(blocked):
            self._accounts += 1
            old = self.account
            self.account = Account(self, f"{self.facts.name}~{self._accounts}", after=old)
            old.close()
            self.account.turn_down_low_pay()
            self.presence.wake()


async def _give_back(requester: RequesterAgent, assignment: Assignment, why: MissReason) -> None:
    requester.state.fail(assignment, why)
    await sleep(0.0)  # The requester settles before the worker looks again.
