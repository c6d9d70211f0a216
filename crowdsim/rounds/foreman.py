"""The foreman gathers a strategy's requests into batches, and tells it what comes back.

All that it knows comes through its methods, so calling them again in the same order rebuilds it.
What goes out is given to `post`, and need not be what the strategy asked for.
"""

from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import attrs

from crowdsim.books.books import Books
from crowdsim.books.entries import Assignment, Brief, Profile, Seat
from crowdsim.books.ledger import to_units
from crowdsim.books.place import Journal, Place
from crowdsim.books.queues import Queue
from crowdsim.plugin.admission import Admission, combined
from crowdsim.plugin.desk import Desk
from crowdsim.plugin.failure import Blame
from crowdsim.plugin.strategy import Strategy
from crowdsim.rounds.drafting import Drafter
from crowdsim.rounds.needs import AIMS, WAKES, Nobody
from crowdsim.rounds.orders import Commitments, Order, Slot, take_one
from crowdsim.world.seeds import Seeds

#: How many rounds in a row may bring no answer to a request before it is given up. A task with no
#: answer at all gets the larger number.
_SILENT_ROUNDS, _SILENT_ROUNDS_IF_BLANK = 3, 10


@attrs.frozen(kw_only=True)
class Terms:
    """What is known of the workforce before anybody answers."""

    #: By crowd; under None, the money to reserve for an answer from anyone.
    prices: Mapping[str | None, float]
    #: By crowd; under None, the workers who are in no crowd.
    sizes: Mapping[str | None, int]
    rounds: float
    admission: Admission | None = None


class Delivery(NamedTuple):
    """An answer as it comes back."""

    task: int
    worker: int
    label: int
    seconds: float
    confidence: float | None


class Foreman(Place):
    def __init__(
        self,
        brief: Brief,
        terms: Terms,
        strategy: Strategy,
        blame: Blame,
        seeds: Seeds,
        journal: Journal | None = None,
    ) -> None:
        self._strategy, self._blame, self._seeds, self._journal = strategy, blame, seeds, journal
        self.online, self.crowd_sizes = Nobody(self._found_need), terms.sizes
        self.round, self.rounds_left, self.price = 0, terms.rounds, terms.prices[None]
        self.books = Books(brief, self, journal)
        crowds = {crowd: price for crowd, price in terms.prices.items() if crowd is not None}
        for crowd in crowds:
            self.books.board.add_crowd(crowd)
        self._desk = Desk(self.books, self, crowds, seeds.generator("strategy", 0))
        self.money = Commitments(terms.prices, self.books.ledger)
        self._drafter = Drafter(self.books, self.money.prices)
        self._takes_unasked = type(strategy).answered_unasked is not Strategy.answered_unasked
        #: The requests that are out, and that the strategy waits for.
        self.expected: Counter[Slot] = Counter()
        #: By task: answers that the strategy has not asked for, and may yet.
        self._kept: defaultdict[int, list[Delivery]] = defaultdict(list)
        #: Tasks with a request that may be dealt with at once, with no batch.
        self._to_look_at: deque[int] = deque()
        #: The slots that got an answer in this round; and for the others, their rounds without one.
        self._heard: set[Slot] = set()
        self._silent: Counter[Slot] = Counter()
        self._models: dict[str, Seat] = {}
        self._posted_at = 0.0
        #: Of these the foreman enforces only `gold_reuse`. The rest are up to the platform.
        self.rules = terms.admission or Admission()
        #: How many answers no batch asked for, and how many requests were given up.
        self.unasked = self.given_up = 0
        #: Something that the strategy wanted, and that batches cannot give.
        self.need: str | None = None

    # What the books report

    @property
    def now(self) -> float:
        return self._blame.clock()

    def posted(self, queue: Queue) -> None:
        if queue.newest in self._kept or queue.crowd in self._models:
            self._to_look_at.append(queue.newest)

    def aimed(self, seat: Seat) -> None:
        self._found_need(AIMS)
        self.books.give_up_on(seat)

    def wake_in(self, seconds: float) -> None:
        self._found_need(WAKES)

    def withdrawn(self, task: int) -> None:
        for crowd in self.books.board.queues:
            self.books.call_in(task, self.expected.pop((task, crowd), 0))

    def _found_need(self, need: str) -> None:
        self.need = self.need or need

    # One round

    async def start(self) -> None:
        self.rules = combined(self._strategy, self._desk, self._blame, self.rules)
        self.books.limit_gold(self.rules.gold_reuse)
        await self._tell("start")

    async def plan(self) -> None:
        """Have the strategy put the next batch's requests on the board."""
        books = self.books
        await self._settle()
        await self._tell("between_rounds")
        changes = -1
        while True:
            await self._settle()
            is_waiting = self.expected or books.board.has_open_requests
            if is_waiting or not books.is_hiring or books.changes == changes or books.is_spinning:
                return
            changes = books.changes
            await self._tell("idle")

    def draft(self) -> list[Order]:
        """The next batch. It is empty if there can be none."""
        if not (self.rounds_left and self.books.is_hiring) or self.books.is_spinning:
            return []
        return self._drafter.draft(
            self._seeds.generator("batch", self.round), self.rules.gold_reuse
        )

    def post(self, orders: Iterable[Order]) -> None:
        assert self.rounds_left is not None
        self.round, self.rounds_left = self.round + 1, max(self.rounds_left - 1, 0)
        self._posted_at, queues = self.now, self.books.board.queues
        self._heard.clear()
        for order in orders:
            self.money.hold(self.round, order)
            self._drafter.sent(order)
            if count := self.books.send_out(order.task, queues[order.crowd], order.answers):
                self.expected[order.task, order.crowd] += count

    def enrol(self, name: str, profile: Profile) -> int:
        """A worker's number, from their first answer on."""
        seat = Seat(name, profile, to_units(profile.price))
        self.books.enrol(seat)
        self.books.meet(seat)
        if profile.crowd is not None and profile.crowd in self.books.brief.models:
            self._models[profile.crowd] = seat
        return seat.number

    def discard(self, delivery: Delivery, *, has_label: bool = True) -> None:
        """Pay for an answer that is not to count, such as a worker's second, and ask again."""
        self._pay(delivery, delivery.label if has_label else None)
        crowd = self.books.roster.met[delivery.worker].profile.crowd
        if slot := take_one(self.expected, delivery.task, crowd):
            self._put_back(slot, 1)

    def _pay(self, delivery: Delivery, label: int | None) -> None:
        seat, task = self.books.roster.met[delivery.worker], delivery.task
        self.unasked += not self.money.pay(task, seat.profile.crowd, seat.price)
        if self._journal:
            assignment = Assignment(seat, task, None, self._posted_at)
            self._journal.assignment(assignment, "answered", label, delivery.confidence)

    async def take(self, delivery: Delivery) -> None:
        seat, task = self.books.roster.met[delivery.worker], delivery.task
        self._pay(delivery, delivery.label)
        seat.seen.add(task)
        if slot := take_one(self.expected, task, seat.profile.crowd):
            self._heard.add(slot)
            self.books.call_in(task)
            await self._count("answered", delivery)
        elif self._takes_unasked:
            await self._count("answered_unasked", delivery)
        else:
            self._kept[task].append(delivery)
            self._to_look_at.append(task)

    async def end_round(self) -> None:
        """What has not come back is asked for again, unless that has been tried often enough."""
        books, silent = self.books, self._silent
        self._silent = Counter(
            {slot: silent[slot] + 1 for slot in self.expected if slot not in self._heard}
        )
        for slot in list(self.expected):
            patience = _SILENT_ROUNDS if books.votes[slot[0]].total else _SILENT_ROUNDS_IF_BLANK
            if self._silent[slot] >= patience:
                await self.give_up(slot)
            else:
                self._put_back(slot, self.expected.pop(slot, 0))

    async def give_up(self, slot: Slot) -> None:
        """Report that nobody will answer these requests."""
        (task, crowd), books = slot, self.books
        self._put_back(slot, self.expected.pop(slot, 0))
        queue = books.board.queues[crowd]
        if not (count := queue.wanted[task]):
            return
        self.given_up += count
        if crowd is not None or task in books.brief.gold:
            books.miss_all(task, queue)
        else:
            queue.clear(task)
            books.count_refusal()
            books.reason = "exhausted"
            await self._tell("exhausted", task)
            books.reason = "strategy"

    def _put_back(self, slot: Slot, count: int) -> None:
        (task, crowd), books = slot, self.books
        books.call_in(task, count)
        for _ in range(0 if books.decided[task] else count):
            books.ask(task, books.board.queues[crowd])

    # The end

    @property
    def ending(self) -> str:
        """Why there is no next batch."""
        books = self.books
        if not books.is_hiring:
            return "done"
        if books.is_spinning:
            return "stalled"
        if not self.rounds_left:
            return "rounds"
        return "budget" if books.board.has_open_requests else "stalled"

    async def finish(self, reason: str) -> None:
        """Have the strategy decide what is open, and count the answers that it never asked for."""
        books = self.books
        await self._settle()
        books.close()
        books.reason = reason
        await self._tell("finish")
        is_one_crowd = len(self._desk.crowds) < 2
        for task, deliveries in self._kept.items():
            votes, met = books.votes[task], books.roster.met
            label = None if task in books.brief.gold else books.labels[task]
            # The strategy has finished, so the label is updated only if it was a plain majority.
            is_vote = not votes.total if label is None else is_one_crowd and label == votes.top
            for one in deliveries:
                books.count(met[one.worker], task, one.label, one.seconds, one.confidence)
            if task not in books.brief.gold and is_vote and (label is None or votes.lead):
                books.relabel(task, votes.top)

    # Telling the strategy

    async def _settle(self) -> None:
        """Deal with the requests that need no batch: a kept answer fills them, or none can."""
        books = self.books
        while (books.misses or self._to_look_at) and not books.is_spinning:
            if books.misses:
                await self._tell("missed", books.misses.popleft())
            elif not await self._use_kept(task := self._to_look_at.popleft()):
                for crowd, model in self._models.items():
                    if task in model.seen:
                        books.miss_all(task, books.board.queues[crowd])

    async def _use_kept(self, task: int) -> bool:
        books = self.books
        for delivery in self._kept.get(task, ()) if books.is_hiring else ():
            for crowd in (books.roster.met[delivery.worker].profile.crowd, None):
                if books.send_out(task, books.board.queues[crowd], 1):
                    books.call_in(task)
                    self._kept[task].remove(delivery)
                    self._to_look_at.append(task)
                    await self._count("answered", delivery)
                    return True
        return False

    async def _count(self, callback: str, delivery: Delivery) -> None:
        task, worker, label, seconds, confidence = delivery
        seat = self.books.roster.met[worker]
        await self._tell(callback, self.books.count(seat, task, label, seconds, confidence))

    async def _tell(self, callback: str, *arguments: object) -> None:
        returned = self._blame.call(callback, self._strategy, self._desk, *arguments)
        if returned is not None:
            await self._blame.complete(callback, returned)
