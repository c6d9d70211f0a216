"""The worker agent: it comes, takes requests, answers or lets them lapse, and goes."""

from __future__ import annotations

import itertools
import math
import operator
from collections.abc import Generator
from typing import TYPE_CHECKING, Any, cast

from crowdsim.errors import shown
from crowdsim.market.account import Account
from crowdsim.market.board import NOTHING, Queue, Seat
from crowdsim.market.calendar import Alarm, Routine
from crowdsim.market.ledger import Ledger
from crowdsim.market.votes import lead_of
from crowdsim.plugin.behavior import Behavior, Question, Workplace
from crowdsim.plugin.failure import Blame
from crowdsim.plugin.strategy import Answer
from crowdsim.world.seeds import BELOW_ONE, LARGE_PRIME

if TYPE_CHECKING:
    from crowdsim.market.marketplace import Marketplace
    from crowdsim.market.requester import RequesterAgent
    from crowdsim.world.facts import Person

# After so many empty visits to a market in which nothing changed, a worker stays away until
# something does. That empties the calendar of a stalled run, which is how a stall is noticed.
_EMPTY_VISITS_BEFORE_DORMANT = 25
_MOST_ACCOUNTS = 1000
_ABSENCES_PLANNED = 16

#: A request that a worker takes: their seat, the task, and its queue (None if aimed).
Offer = tuple[Seat, int, Queue | None]


class WorkerAgent:
    __slots__ = (
        "_absences", "_accounts", "_activity_seen", "_awaited", "_behavior", "_believe", "_blame",
        "_empty_visits", "_give_up_at", "_keeps_id", "_label", "_pace", "_routine", "_timer_at",
        "_visits", "_waiting", "_watched", "account", "alarm", "capacity_left", "market", "person",
        "place", "visiting",
    )  # fmt: skip

    def __init__(self, market: Marketplace, place: int, person: Person) -> None:
        self.market, self.place, self.person = market, place, person
        self.alarm = Alarm()
        self.account = Account(self, person.name)
        self.capacity_left = person.capacity
        #: The account in use, and since when, while online.
        self.visiting: tuple[Account, float] | None = None
        self._routine = self._attend()
        self._visits = self._empty_visits = 0
        self._accounts = 1
        self._activity_seen = -1
        self._waiting = False
        self._give_up_at = self._timer_at = math.inf
        self._believe = person.believer(market.world.tasks)
        self._watched: set[Seat] = set()
        self._blame = Blame("behavior", person.conduct.name, lambda: market.calendar.now)
        self._behavior = person.conduct.build()
        self._keeps_id = type(self._behavior).returns_anew is Behavior.returns_anew
        self._pace = 1.0
        self._absences: list[float] = []
        #: What the behavior returned, for the trio task to await, and the label that came of it.
        self._awaited: object = None
        self._label: int | None = None

    def prepare(self) -> None:
        """Start the behavior, and put the first visit on the calendar."""
        market, person = self.market, self.person
        if type(self._behavior).start is not Behavior.start:
            rng = market.world.seeds.generator("behavior", person.name)
            shared = market.back_channels.setdefault(person.group, {})
            self._blame.call(
                "start", self._behavior, Workplace(market.world.tasks.options, rng, shared)
            )
        pace = self._blame.call("pace", self._behavior)
        if not isinstance(pace, int | float) or not 0 < pace < math.inf:
            raise self._blame.error("pace", ValueError(f"{shown(pace)} is not a positive number"))
        self._pace = float(pace)
        if self.capacity_left > 0:
            market.calendar.add(person.first_away / self._pace, self._routine)
        else:
            self._close(self.account)

    async def live(self) -> None:
        """The agent's trio task. It plans the worker's absences, and awaits their async answers.

        It plans several at a time, since waking a task costs as much as three assignments.
        """
        calendar, aways = self.market.calendar, self.person.habits.aways
        await self.alarm.wait()
        while True:
            if self._awaited is not None:
                await self._await_label()
                calendar.add(0.0, self._routine)
            else:
                self._absences = list(itertools.islice(aways, _ABSENCES_PLANNED))
                self.come_back()
            await calendar.sleep(self.alarm)

    def _attend(self) -> Routine:
        """Visit after visit. The inner loop is the hot path, so it keeps its work inline."""
        market, person = self.market, self.person
        calendar, recorder, random = market.calendar, market.recorder, market.rng.random
        tasks, timeout, pace = market.world.tasks, market.rules.timeout, self._pace
        drop_rate, deny_rate = person.drop_rate, person.deny_rate
        work_times, recorded, believe = person.habits.work_times, person.recorded, self._believe
        in_good_faith = type(self._behavior).answer is Behavior.answer
        is_binary, first_gold = len(tasks.options) == 2, tasks.count
        has_choice, new = len(market.requesters) > 1, object.__new__
        # Those of the requester last worked for.
        requester = market.requesters[0]
        queue, price, ledger = requester.queues[None], 0, cast(Ledger | None, None)
        label: int | None
        source: Queue | None
        while True:
            account = self.account
            number, seat = market.arrive(account), account.seats[0]
            self.visiting = (account, calendar.now)
            self._visits += 1
            self._watched.clear()
            quota = min(next(person.habits.sittings), self.capacity_left)
            taken, give_up_at, is_straight = 0.0, -1.0, False

            while taken < quota:
                # Usually the next request comes off the same queue as the last, with nobody else
                # to consider. Everything else is left to `_find_work`.
                if not (
                    is_straight
                    and seat.welcome
                    and requester.hiring
                    and not (seat.aimed or queue.idle or (ledger and price > ledger.available))
                    and (task := queue.take(seat)) >= 0
                ):
                    if account is not self.account:
                        break
                    found = yield from self._find_work(account, number)
                    if found is None:
                        if give_up_at < 0:
                            give_up_at = calendar.now + next(person.habits.patiences)
                            if taken:
                                market.settle_soon()
                        if calendar.now >= give_up_at or account is not self.account:
                            break
                        is_straight = False
                        self._wait(account, give_up_at)
                        yield None
                        continue
                    seat, task, source = found
                    requester, queue, price = seat.requester, seat.queues[0], seat.price
                    ledger = requester.ledger if requester.ledger.has_limit else None
                    jobs, pending, all_votes = requester.jobs, requester.pending, requester.votes
                    answered, desk, kept = (
                        requester.strategy.answered,
                        requester.desk,
                        requester.answers,
                    )
                    is_straight, give_up_at = source is queue and not has_choice, -1.0

                taken += 1.0
                requester.assignments = serial = requester.assignments + 1
                jobs[serial] = (seat, task, since := calendar.now, source)
                seat.seen.add(task)
                if ledger:
                    ledger.available -= price
                if deny_rate and random() < deny_rate:
                    requester.fail(serial, "denied")
                    yield 0.0
                    continue
                if drop_rate and random() < drop_rate:
                    label = None
                elif in_good_faith:
                    label = believe(task)
                else:
                    label = yield from self._consult(seat, task)
                if label is None:
                    calendar.add(timeout, _lapse(requester, serial))
                    continue
                seconds = next(work_times) / pace
                if recorded is not None:  # A recorded answer did arrive, so it never expires.
                    seconds = min((recorded[task][1] or seconds * pace) / pace, timeout)
                if seconds > timeout:
                    yield timeout
                    requester.fail(serial, "expired")
                    yield 0.0
                    continue

                yield seconds
                if jobs.pop(serial, None) is None:
                    continue  # Withdrawn meanwhile.
                seat.answers += 1
                pending[task] -= 1
                requester.last_ended_at = calendar.now
                votes = all_votes[task]
                counts = votes.counts
                counts[label] += 1
                votes.total += 1
                votes.last = label
                votes.lead = abs(counts[0] - counts[1]) if is_binary else lead_of(counts)
                if recorder:
                    recorder.assignment(seat, task, since, "answered", label)
                if kept is not None:
                    kept += (task, number, label)
                if ledger:
                    ledger.unspent -= price
                    if ledger.unspent < requester.dearest:
                        requester.price_out()
                answer = new(Answer)  # Half the cost of calling the class.
                answer.task, answer.worker, answer.label = task, number, label
                answer.gold, answer.seconds = task >= first_gold, seconds
                try:
                    returned = answered(desk, answer)
                except (Exception, SystemExit) as cause:
                    raise requester.blame.error("answered", cause) from cause
                if returned is not None:
                    yield requester.blame.complete("answered", returned)

            self.capacity_left -= taken
            market.depart(self)
            # Whoever left with work still to be had has nothing to report.
            if taken and (taken < quota or has_choice or not seat.requester.jobs):
                market.settle_soon()
            self._plan_return(account, worked=bool(taken))
            yield None

    def _find_work(self, account: Account, number: int) -> Generator[Any, None, Offer | None]:
        seats = account.seats
        if len(seats) > 1:
            seats = self.market.rng.sample(seats, len(seats))
        for seat in seats:
            requester = seat.requester
            if not (seat.welcome and requester.hiring):
                continue
            if seat.price > requester.ledger.available:
                requester.turned_away[seat] = None
                continue
            offer = self._take(seat)
            if offer is None and requester.watches_workers:
                yield from requester.tell("worker_free", number)
                offer = self._take(seat) if seat.welcome and requester.hiring else None
            if offer is not None:
                return offer
        return None

    def _take(self, seat: Seat) -> Offer | None:
        if seat.aimed:
            return seat, seat.requester.take_aimed(seat), None
        for queue in seat.queues:
            task = queue.take(seat)
            if task != NOTHING:
                if queue.idle and queue.head < len(queue.slots):
                    self.market.settle_soon()
                return seat, task, queue
        return None

    def _consult(self, seat: Seat, task: int) -> Generator[Any, None, int | None]:
        """Put the question to the behavior."""
        tasks, person = self.market.world.tasks, self.person
        key, truth = tasks.ids[task], tasks.truths[task]
        question = Question(
            key,
            tasks.type_names[tasks.types[task]],
            self._believe(task),
            tasks.apparent[task] if truth < 0 else truth,
            tasks.decoys[task],
            seat.requester.votes[task].last,
            person.key * key % LARGE_PRIME / LARGE_PRIME * BELOW_ONE,
            self.market.calendar.now,
        )
        returned = self._blame.call("answer", self._behavior, question)
        if returned is None or (type(returned) is int and 0 <= returned < len(tasks.options)):
            return returned
        self._awaited = returned
        yield self.alarm
        return self._label

    async def _await_label(self) -> None:
        returned, self._awaited = self._awaited, None
        label: Any = await self._blame.complete("answer", returned)
        options = len(self.market.world.tasks.options)
        if label is not None and not (hasattr(label, "__index__") and 0 <= label < options):
            problem = f"it returned {shown(label)}; a label is 0 to {options - 1} or None"
            raise self._blame.error("answer", ValueError(problem))
        self._label = None if label is None else int(operator.index(label))

    # Waiting for work

    def _lose_patience(self, due: float) -> Routine:
        """One timer serves a whole visit: it moves on to the latest deadline when it falls due."""
        while due == self._timer_at and self._waiting and due < self._give_up_at < math.inf:
            due = self._timer_at = self._give_up_at
            yield max(due - self.market.calendar.now, 0.0)
        if due == self._timer_at:
            self._timer_at = math.inf
            self.wake()

    def _wait(self, account: Account, give_up_at: float) -> None:
        self._waiting, self._give_up_at = True, give_up_at
        if give_up_at < self._timer_at:
            calendar, self._timer_at = self.market.calendar, give_up_at
            calendar.add(give_up_at - calendar.now, self._lose_patience(give_up_at))
        for seat in account.seats:
            if seat.welcome and seat not in seat.requester.turned_away:
                for queue in seat.queues:
                    queue.add_idle(seat)

    def wake(self) -> None:
        """If the worker is waiting for work, have them look again."""
        if self._waiting and self.visiting:
            self._waiting = False
            for seat in self.visiting[0].seats:
                for queue in seat.queues:
                    queue.remove_idle(seat)
            self.market.calendar.add(0.0, self._routine)

    def summon(self, seat: Seat) -> None:
        """A request is aimed at this worker. It is missed if they stay away a whole time-out."""
        if self.visiting:
            self.wake()
        elif seat not in self._watched:
            self._watched.add(seat)
            self.market.calendar.add(self.market.rules.timeout, self._stay_away(seat, self._visits))
            self.market.settle_soon()

    def _stay_away(self, seat: Seat, visits: int) -> Routine:
        if visits == self._visits:
            self._watched.discard(seat)
            seat.requester.give_up_on(seat)
        yield None

    # Leaving

    def _plan_return(self, account: Account, *, worked: bool) -> None:
        market = self.market
        if self.capacity_left <= 0 or self._visits >= self.person.visits:
            self._close(self.account)
            return
        if not worked and account is self.account:
            self._consider_new_account(blocked=False)
        for seat in self.account.seats:
            if seat.aimed:
                self.summon(seat)
        activity = -1 if worked else market.activity()
        unchanged = not worked and activity == self._activity_seen
        self._empty_visits = self._empty_visits + 1 if unchanged else 0
        self._activity_seen = activity
        if self._empty_visits >= _EMPTY_VISITS_BEFORE_DORMANT:
            market.let_lie(self)
        else:
            self.come_back()

    def come_back(self) -> None:
        if self._absences:
            self.market.calendar.add(self._absences.pop() / self._pace, self._routine)
        else:
            self.market.calendar.wake(0.0, self.alarm)

    def was_blocked(self, account: Account) -> None:
        can_return = self.capacity_left > 0 and self._visits < self.person.visits
        if account is self.account and can_return:
            self._consider_new_account(blocked=True)

    def _consider_new_account(self, *, blocked: bool) -> None:
        if self._keeps_id or self._accounts >= _MOST_ACCOUNTS:
            return
        if self._blame.call("returns_anew", self._behavior, blocked):
            self._accounts += 1
            old = self.account
            self.account = Account(self, f"{self.person.name}~{self._accounts}")
            if self.person.recorded is not None:  # A recorded answer can be given only once.
                for before, after in zip(old.seats, self.account.seats, strict=True):
                    after.seen = before.seen
            self._close(old)
            self.wake()

    def _close(self, account: Account) -> None:
        for seat in account.seats:
            seat.requester.dismiss(seat)


def _lapse(requester: RequesterAgent, serial: int) -> Routine:
    requester.fail(serial, "dropped")
    yield None
