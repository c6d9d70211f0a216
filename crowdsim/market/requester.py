"""The requester agent: it stands between the market and one strategy's books."""

from __future__ import annotations

from collections.abc import Awaitable, Callable, Iterable, Mapping
from functools import partial
from typing import TYPE_CHECKING

import attrs

from crowdsim.books.books import Books
from crowdsim.books.entries import Assignment, Brief, Seat
from crowdsim.books.place import Place
from crowdsim.books.queues import Queue
from crowdsim.market.agenda import Agenda
from crowdsim.market.calendar import Life, sleep, story
from crowdsim.market.ending import HORIZON, SPINNING, Ending, Referee
from crowdsim.market.gate import Gate
from crowdsim.market.in_rounds import InRounds
from crowdsim.market.lobby import Lobby
from crowdsim.market.trace_queues import ShuffledQueue, TraceQueue
from crowdsim.plugin.admission import Admission, combined
from crowdsim.plugin.desk import Desk
from crowdsim.plugin.failure import Blame
from crowdsim.plugin.strategy import Strategy
from crowdsim.scenario.model import price_at
from crowdsim.world.facts import Person, World

if TYPE_CHECKING:
    from crowdsim.market.account import Account
    from crowdsim.market.marketplace import Marketplace


@attrs.frozen
class Policy:
    """What a requester brings to the market."""

    name: str
    strategy_name: str
    build: Callable[[], Strategy]
    budget: float | None = None
    keeps_answers: bool = False
    admission: Admission | None = None
    pay: float | Mapping[str, float] | None = None

    def pay_for(self, person: Person) -> float:
        """Before the fee."""
        return price_at(self.pay, person.price, person.crowd, is_model=person.is_model)


def _brief(world: World, budget: float | None) -> Brief:
    """All that a strategy may know of the tasks."""
    tasks = world.tasks
    return Brief(
        tasks=tasks.count,
        gold={task: tasks.truths[task] for task in range(tasks.count, len(tasks.names))},
        options=tasks.options,
        type_names=tasks.type_names,
        types=tasks.types,
        tie_seed=world.seeds.number("ties") % 2**29,
        budget=budget,
        models=tuple(sorted(world.models, key=lambda crowd: world.seeds.number("crowd", crowd))),
        mistake_costs=tasks.mistake_costs,
        is_stream=bool(world.arrivals),
    )


class RequesterAgent(Place):
    def __init__(self, market: Marketplace, number: int, policy: Policy) -> None:
        world = market.world
        self.market, self.number, self.name = market, number, policy.name
        self.life, self.online, self._calendar = Life(), market.online.keys(), market.calendar
        #: Each seat's account, and by person the seat of their present account.
        self.accounts: dict[Seat, Account] = {}
        self._seats: dict[int, Seat] = {}
        kind = ShuffledQueue if world.shuffled else TraceQueue
        queues = None if world.answerers is None else partial(kind, world.answerers, self._seats)
        self.journal = market.recorder.journal(self.name) if market.recorder else None
        self.books = Books(_brief(world, policy.budget), self, self.journal, queues)
        self._in_hand, self.lobby = self.books.in_hand, Lobby()

        self._strategy, self.admission = policy.build(), policy.admission
        self._gate: Gate | None = None
        self._blame = Blame("strategy", policy.strategy_name, market.clock)
        if market.rules.rounds is not None:
            self._strategy = InRounds(self, self._strategy, self._blame)
        self.watches_workers = type(self._strategy).worker_free is not Strategy.worker_free
        self.pay_for = policy.pay_for
        self._agenda = Agenda(self.books, market.calendar, world.arrivals, market.settle_soon)
        self.referee = Referee(self.books, self._strategy, self._agenda)
        self.ending: Ending | None = None
        self.last_ended_at = 0.0
        #: (task, worker, label) of every answer, flat, for an aggregator or the crowds' shares.
        self.answers: list[int] | None = [] if policy.keeps_answers or world.crowds else None
        #: Tasks that nobody can take, to report once their other answers are in.
        self._stranded: dict[int, None] = {}
        #: The queue whose waiting workers are being called, one after another.
        self._calling: Queue | None = None

    @story
    async def live(self) -> None:
        self._desk = self._make_desk()
        self._put_up_gate()
        await self.tell("start")
        self._agenda.start()
        self.books.price_out()
        self.market.settle_soon()
        await sleep(None)
        while self.ending is None:  # It was woken because nothing else will happen.
            await self._last_call()
            await sleep(None)
        self.books.reason = self.ending.reason
        await self.tell("finish")
        self.market.requester_finished()

    def _make_desk(self) -> Desk:
        seeds, prices = self.market.world.seeds, self.books.roster.crowd_prices()
        # In an order of its own, since the scenario's order may list the best crowd first.
        order = sorted(prices, key=lambda crowd: seeds.number("crowd", crowd))
        crowds = {crowd: prices[crowd] for crowd in order}
        return Desk(self.books, self, crowds, seeds.generator("strategy", self.number))

    def _put_up_gate(self) -> None:
        rules = combined(self._strategy, self._desk, self._blame, self.admission)
        self.books.limit_gold(rules.gold_reuse)
        if rules.share_cap or rules.hourly_cap or rules.wait or rules.qualification:
            self._gate = self._desk.online = Gate(self, rules)

    async def tell(self, callback: str, *arguments: object) -> None:
        returned = self._blame.call(callback, self._strategy, self._desk, *arguments)
        if returned is not None and (rest := self._rest(callback, returned)):
            await rest

    def _rest(self, callback: str, returned: object) -> Awaitable[object] | None:
        """What is left to await, if the callback was `async def`."""
        if not isinstance(returned, Awaitable):
            return None
        return self._calendar.stand_still(self._blame.complete(callback, returned))

    # What workers do

    def enrol(self, seat: Seat, account: Account) -> None:
        self.accounts[seat], self._seats[account.worker.place] = account, seat
        self.books.enrol(seat)
        if self._gate is not None:
            self._gate.enrol(seat)

    def offer(self, seat: Seat) -> Assignment | None:
        """The worker's next assignment, if there is both work and money for them."""
        books = self.books
        if not (seat.welcome and books.is_hiring):
            return None
        if books.ledger and seat.price > books.ledger.available:
            self.lobby.turned_away[seat] = None
            return None
        if self._gate is None:
            assignment = books.assign(seat, self._calendar.now)
        else:
            assignment = self._through_gate(seat, self._gate)
        if self.lobby.size and assignment and assignment.queue:
            self._call_next_in_line(assignment.queue)
        return assignment

    def _through_gate(self, seat: Seat, gate: Gate) -> Assignment | None:
        books = self.books
        if not (self.watches_workers or books.board.has_work_for(seat)):
            if not self._in_hand and books.board.has_open_requests:
                gate.excuse(seat)
            return None
        if gate.holds(seat):
            return None
        if assignment := gate.test(seat):
            return assignment
        if assignment := books.assign(seat, self._calendar.now) if seat.welcome else None:
            gate.count(seat)
        return assignment

    def _call_next_in_line(self, queue: Queue) -> None:
        if queue is not self._calling and self.lobby.waiting[queue] and queue.may_have_requests:
            self.market.settle_soon()

    def wants_word_of(self, seat: Seat) -> bool:
        """Whether the strategy should hear that this worker is free."""
        books = self.books
        is_affordable = not books.ledger or seat.price <= books.ledger.available
        is_free = seat.welcome and not seat.is_held
        return self.watches_workers and is_free and books.is_hiring and is_affordable

    def receive(
        self, assignment: Assignment, label: int, seconds: float, confidence: float | None
    ) -> Awaitable[object] | None:
        if assignment not in self._in_hand:  # It was withdrawn meanwhile.
            return None
        answer = self.books.accept(assignment, label, seconds, confidence)
        self.last_ended_at = self._calendar.now
        if self.answers is not None:
            self.answers += (answer.task, answer.worker, label)
        if self._gate is not None and self._gate.mark(assignment, label):
            self.market.settle_soon()
            return None
        try:  # As `tell("answered", answer)`, but with no coroutine made for each answer.
            returned = self._strategy.answered(self._desk, answer)
        except (Exception, SystemExit) as cause:
            raise self._blame.error("answered", cause) from cause
        return None if returned is None else self._rest("answered", returned)

    # What the books report

    @property
    def now(self) -> float:
        return self._calendar.now

    def qualified(self, task: int) -> Iterable[int] | None:
        if (answerers := self.market.world.answerers) is None:
            return None
        numbers = (self._seats[person].number for person in answerers[task])
        return [number for number in numbers if number >= 0]

    def wake_in(self, seconds: float) -> None:
        self._agenda.wake_in(seconds)

    def posted(self, queue: Queue) -> None:
        # `settle` wakes a waiting or dormant worker, or finds that nobody can take it. While work
        # is in hand and nobody waits, the next worker to finish will find the request unaided.
        is_awaited = self.lobby.size and self.lobby.waiting[queue]
        if is_awaited or not self._in_hand or self.market.dormant:
            self.market.settle_soon()

    def aimed(self, seat: Seat) -> None:
        self.accounts[seat].worker.presence.summon(self, seat)

    def released(self) -> None:
        self.last_ended_at = self.now
        while self.lobby.turned_away:
            self._wake(self.lobby.turned_away.popitem()[0])

    def dismissed(self, seat: Seat) -> None:
        self.lobby.leave(seat)
        if self._gate is not None:
            self._gate.forget(seat)
        if seat.passed_over:
            self.accounts[seat].reconsider()

    def blocked(self, seat: Seat) -> None:
        self.accounts[seat].worker.was_blocked(self.accounts[seat])

    def resumed(self) -> None:
        self.market.recall_idle()

    def needs_attention(self) -> None:
        self.market.settle_soon()

    def call_back(self, seat: Seat) -> None:
        """The worker was held back, and is no longer."""
        self._wake(seat)
        self.market.rouse_dormant_soon()

    def _wake(self, seat: Seat) -> None:
        self.accounts[seat].worker.presence.wake()

    # Between events

    async def settle(self) -> None:
        """Wake workers who can work, report what cannot happen, and end the run if it is over."""
        books, referee = self.books, self.referee
        if self._agenda.due:
            await self._tell_what_is_due()
        is_all_served = await self._call_waiting_workers()
        if (
            not is_all_served
            and books.is_hiring
            and (books.board.anyone.members or not books.priced_out)
        ):
            self._give_up_unanswerable()
        if books.misses or self._stranded:
            await self._report_failures()
        if books.is_spinning:
            self.close(SPINNING)
        elif self._agenda.is_in_vain:
            self.close(referee.stalled("the strategy keeps setting timers, and nothing happens"))
        elif not books.in_hand and not self.market.is_unsettled:
            if ending := referee.at_rest():
                self.close(ending)
            elif referee.expects_nothing:
                await self._last_call()

    async def _tell_what_is_due(self) -> None:
        due = self._agenda.due
        while due:
            if (task := due.popleft()) is None:
                await self.tell("woken")
            else:
                self.books.arrived = task + 1
                await self.tell("task_arrived", task)
        if self.watches_workers:
            self.market.recall_idle()

    async def _call_waiting_workers(self) -> bool:
        """Whether that left no request open."""
        is_all_served = True
        for queue in self.books.board.queues.values():
            self._calling = queue
            while self.books.is_hiring and queue.may_have_requests:
                if (seat := self.lobby.taker(queue, self.market.rng)) is None:
                    is_all_served = False
                    break
                self._wake(seat)
                await sleep(0.0)
        self._calling = None
        return is_all_served

    def _give_up_unanswerable(self) -> None:
        for queue in self.books.board.queues.values():
            for task in queue.unanswerable():
                self.market.settle_soon()  # Waiting workers may suit the requests behind it.
                if self.books.give_up(task, queue):
                    self._stranded[task] = None

    async def _report_failures(self) -> None:
        books = self.books
        for _ in range(len(books.misses)):
            await self.tell("missed", books.misses.popleft())
            self.market.settle_soon()
        for task in [task for task in self._stranded if not books.pending(task)]:
            del self._stranded[task]
            if not books.decided[task]:
                self.referee.note_exhausted(task)
                books.reason = "exhausted"
                await self.tell("exhausted", task)
                books.reason = "strategy"
                books.count_refusal()

    async def _last_call(self) -> None:
        self.referee.note_last_call()
        await self.tell("idle")
        if self.watches_workers:
            self.market.recall_idle()
        self.market.settle_soon()

    def why_nobody_works(self) -> Ending:
        wants_workers = self.watches_workers or self.books.board.has_open_requests
        if self._gate is not None and wants_workers and self._gate.has_turned_away_for_good:
            return Ending("exhausted", "the workers who are left never wait to be admitted")
        return self.referee.stalled("workers keep looking, but the strategy gives them no work")

    def close(self, ending: Ending) -> None:
        """End the run for this requester, and wake its task to let the strategy finish."""
        self.ending = ending
        self.books.close()
        for message in self.referee.explanations(ending):
            self.books.note(message)
        if self._gate is not None:
            for message in self._gate.remarks(is_cut_short=ending is HORIZON):
                self.books.note(message)
        self._calendar.add(0.0, self.life)
