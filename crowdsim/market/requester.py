"""The requester agent: it keeps the books for one strategy, and calls it when things happen."""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Callable, Iterator
from heapq import heappop, heappush
from typing import TYPE_CHECKING

import attrs

from crowdsim.market.board import Queue, Seat, ShuffledQueue, TraceQueue
from crowdsim.market.calendar import Alarm, Routine
from crowdsim.market.desk import Desk
from crowdsim.market.ledger import UNITS, Ledger, with_fee
from crowdsim.market.votes import Votes
from crowdsim.plugin.failure import Blame
from crowdsim.plugin.strategy import Miss, MissReason, Strategy
from crowdsim.text import counted

if TYPE_CHECKING:
    from crowdsim.market.account import Account
    from crowdsim.market.marketplace import Marketplace

# A strategy that re-asks whenever it is refused would otherwise spin without time passing.
_REFUSALS_ALLOWED = 100_000
_NOTES_KEPT = 20

#: An assignment in hand: the seat, the task, when it began, and its queue (None if aimed).
Job = tuple[Seat, int, float, Queue | None]


@attrs.frozen
class Policy:
    """What a requester brings to the market."""

    name: str
    strategy_name: str
    build: Callable[[], Strategy]
    budget: float | None = None
    keeps_answers: bool = False


class RequesterAgent:
    __slots__ = (
        "_by_price", "_exhausted", "_idle_at", "_misses", "_priced_out", "_reason", "_refusals",
        "_refusals_since", "_stopped", "_stranded", "aimed", "aimed_asks", "alarm", "all_seats",
        "answers", "assignments", "blame", "dearest", "decided", "desk", "ending", "hiring",
        "jobs", "labels", "last_ended_at", "ledger", "market", "name", "notes", "number",
        "pending", "queues", "seats", "strategy", "turned_away", "undecided", "votes",
        "watches_workers",
    )  # fmt: skip

    def __init__(self, market: Marketplace, number: int, policy: Policy) -> None:
        world = market.world
        size, options = len(world.tasks.names), len(world.tasks.options)
        self.market, self.number, self.name = market, number, policy.name
        self.alarm = Alarm()
        self.blame = Blame("strategy", policy.strategy_name, lambda: market.calendar.now)
        self.strategy = policy.build()
        self.watches_workers = type(self.strategy).worker_free is not Strategy.worker_free
        self.ledger = Ledger(policy.budget)

        tie_seed = world.seeds.number("ties") % 2**29
        self.votes = [Votes(options, tie_seed + task) for task in range(size)]
        self.pending = [0] * size
        self.decided = [False] * size
        self.labels: list[int | None] = [None] * world.tasks.count
        self.undecided = world.tasks.count
        #: (task, worker, label) of every answer, flat, where an aggregator will need them.
        self.answers: list[int] | None = [] if policy.keeps_answers else None

        #: By person: the seat of their current account.
        self.seats: list[Seat] = []
        self.all_seats: list[Seat] = []
        self.queues: dict[str | None, Queue] = {None: Queue(None, size)}
        if world.answerers is not None:
            kind = ShuffledQueue if world.shuffled else TraceQueue
            self.queues[None] = kind(world.answerers, self.seats)
        #: By task: the seats that hold an aimed request for it.
        self.aimed: dict[int, list[Seat]] = {}
        #: Assignments in hand, by their number.
        self.jobs: dict[int, Job] = {}
        #: Workers who found all the money reserved, to call back if some is released.
        self.turned_away: dict[Seat, None] = {}
        self.dearest = 0
        self._by_price: list[tuple[int, int, Seat]] = []
        self._misses: deque[Miss] = deque()
        self._stranded: dict[int, None] = {}

        self.hiring = True
        self.ending: str | None = None
        self.notes: list[str] = []
        self.assignments = self.aimed_asks = 0
        self.last_ended_at = 0.0
        self._stopped = self._priced_out = False
        self._refusals = self._refusals_since = 0
        self._idle_at = -1
        self._exhausted: set[int] = set()
        self._reason = "strategy"
        self.desk: Desk

    async def live(self) -> None:
        """The agent's trio task."""
        calendar, seeds = self.market.calendar, self.market.world.seeds
        await self.alarm.wait()
        self.desk = Desk(self, seeds.generator("strategy", self.number))
        await self.blame.complete("start", self.blame.call("start", self.strategy, self.desk))
        self.price_out()
        self.market.settle_soon()
        await calendar.sleep(self.alarm)
        self._reason = self.ending or "strategy"
        await self.blame.complete("finish", self.blame.call("finish", self.strategy, self.desk))
        self.market.requester_finished()
        await calendar.sleep(self.alarm)

    def tell(self, callback: str, *arguments: object) -> Routine:
        returned = self.blame.call(callback, self.strategy, self.desk, *arguments)
        if returned is not None:
            yield self.blame.complete(callback, returned)

    # Workers come and go

    def seat(self, account: Account, person: int) -> Seat:
        crowd = account.person.crowd
        if crowd not in self.queues:
            self.queues[crowd] = Queue(crowd, len(self.pending))
        queues = (self.queues[None],) if crowd is None else (self.queues[crowd], self.queues[None])
        seat = Seat(self, account, with_fee(account.wage, self.market.rules.fee), queues)
        for queue in queues:
            queue.members[seat] = None
        self.seats[person : person + 1] = [seat]
        self.all_seats.append(seat)
        heappush(self._by_price, (-seat.price, len(self.all_seats), seat))
        self.dearest = max(self.dearest, seat.price)
        return seat

    def crowd_prices(self) -> dict[str, float]:
        """In an order of its own, since the scenario's order may list the best crowd first."""
        totals: Counter[str] = Counter()
        sizes: Counter[str] = Counter()
        for seat in self.seats:
            if (crowd := seat.account.person.crowd) is not None:
                totals[crowd] += seat.price
                sizes[crowd] += 1
        order = sorted(sizes, key=lambda crowd: self.market.world.seeds.number("crowd", crowd))
        return {crowd: totals[crowd] / sizes[crowd] / UNITS for crowd in order}

    def dismiss(self, seat: Seat) -> None:
        if seat.welcome:
            seat.welcome = False
            for queue in seat.queues:
                del queue.members[seat]
                queue.remove_idle(seat)
            self.give_up_on(seat)

    def give_up_on(self, seat: Seat) -> None:
        """Report every request aimed at this worker as missed."""
        while seat.aimed:
            task = self.take_aimed(seat)
            self.pending[task] -= 1
            self._misses.append(Miss(task, seat.account.number, None, "unavailable"))
        self._refuse(None)

    def take_aimed(self, seat: Seat) -> int:
        task = seat.aimed.popleft()
        self._unlist_aimed(task, seat)
        return task

    def _unlist_aimed(self, task: int, seat: Seat) -> None:
        self.aimed[task].remove(seat)
        if not self.aimed[task]:
            del self.aimed[task]

    def price_out(self) -> None:
        """Dismiss the workers who cost more than all the money left."""
        by_price = self._by_price
        while by_price and -by_price[0][0] > self.ledger.unspent:
            seat = heappop(by_price)[2]
            self._priced_out |= seat.welcome
            self.dismiss(seat)
        self.dearest = -by_price[0][0] if by_price else 0

    # What the strategy does

    def ask_queue(self, task: int, queue: Queue) -> None:
        if self.decided[task]:
            self._reopen(task)
        self.pending[task] += 1
        queue.slots.append(task)
        queue.wanted[task] += 1
        if queue.idle or not self.jobs or self.market.dormant:
            self.market.settle_soon()

    def ask_worker(self, task: int, seat: Seat) -> None:
        if self.decided[task]:
            self._reopen(task)
        if not seat.can_take(task) or seat in self.aimed.get(task, ()):
            self._refuse(Miss(task, seat.account.number, None, "unavailable"))
            return
        self.pending[task] += 1
        self.aimed_asks += 1
        seat.aimed.append(task)
        self.aimed.setdefault(task, []).append(seat)
        seat.account.worker.summon(seat)

    def _refuse(self, miss: Miss | None) -> None:
        if self._refusals_since != self.assignments:
            self._refusals, self._refusals_since = 0, self.assignments
        self._refusals += 1
        if miss is not None:
            self._misses.append(miss)
        self.market.settle_soon()

    def _reopen(self, task: int) -> None:
        self.decided[task] = False
        self.undecided += 1
        if not self.hiring and not self._stopped and self.ending is None:
            self.hiring = True
            self.market.recall_idle()

    def decide(self, task: int, label: int | None) -> None:
        self.labels[task] = label
        if self.pending[task]:
            self._clear_board(task)
        if self.market.recorder:
            self.market.recorder.decision(self.name, task, label, self._reason)
        if not self.decided[task]:
            self.decided[task] = True
            self.undecided -= 1
            if not self.undecided:
                self.hiring = False
                self.market.settle_soon()

    def _clear_board(self, task: int) -> None:
        for queue in self.queues.values():
            self.pending[task] -= queue.wanted[task]
            queue.wanted[task] = 0
        for seat in self.aimed.pop(task, ()):
            seat.aimed.remove(task)
            self.pending[task] -= 1

    def withdraw(self, task: int, seat: Seat | None) -> None:
        if seat is None:
            self._clear_board(task)
        elif seat in self.aimed.get(task, ()):
            seat.aimed.remove(task)
            self._unlist_aimed(task, seat)
            self.pending[task] -= 1
        if self.pending[task]:
            for number, job in list(self.jobs.items()):
                if job[1] == task and seat in (None, job[0]):
                    self.release(number, "withdrawn")
        self.market.settle_soon()

    def block(self, seat: Seat) -> None:
        if not seat.blocked:
            seat.blocked = True
            if self.market.recorder:
                self.market.recorder.happening("block", self.name, worker=seat.account.name)
            self.dismiss(seat)
            seat.account.worker.was_blocked(seat.account)

    def stop(self) -> None:
        self._stopped, self.hiring = True, False
        self.market.settle_soon()

    def note(self, message: str) -> None:
        if message not in self.notes and len(self.notes) < _NOTES_KEPT:
            self.notes.append(message)
        if self.market.recorder:
            self.market.recorder.happening("note", self.name, message=message)

    # How assignments end

    def release(self, number: int, outcome: str) -> None:
        """End an assignment unpaid."""
        seat, task, assigned_at, _ = self.jobs.pop(number)
        self.pending[task] -= 1
        self.ledger.available += seat.price
        self.last_ended_at = self.market.calendar.now
        if self.market.recorder:
            self.market.recorder.assignment(seat, task, assigned_at, outcome)
        while self.turned_away:
            self.turned_away.popitem()[0].account.worker.wake()

    def fail(self, number: int, reason: MissReason) -> None:
        """End an assignment unpaid, and put its request back or report it missed."""
        if number not in self.jobs:
            return
        seat, task, _, queue = self.jobs[number]
        self.release(number, reason)
        if queue is None:
            self._misses.append(Miss(task, seat.account.number, None, reason))
        elif not self.decided[task]:
            self.ask_queue(task, queue)
        if self._misses or not self.jobs:
            self.market.settle_soon()

    # Between events

    def settle(self) -> Routine:
        """Report what cannot happen, wake workers who can work, and end the run if it is over."""
        unserved = False
        for queue in self.queues.values():
            while self.hiring and queue.head < len(queue.slots):
                seat = queue.idle_taker(self.market.rng) if queue.idle else None
                if seat is None:
                    unserved = True
                    break
                seat.account.worker.wake()
                yield 0.0
        if unserved and self.hiring and (self.queues[None].members or not self._priced_out):
            self._strand_unanswerable()
        if self._misses or self._stranded:
            yield from self._report_failures()
        if self._refusals > _REFUSALS_ALLOWED + 20 * len(self.pending) + len(self.all_seats):
            self.close("stalled", "the strategy keeps asking for answers that nobody can give")
        elif not self.jobs and not self.market.unsettled:
            yield from self._close_if_over()

    def _report_failures(self) -> Routine:
        for _ in range(len(self._misses)):
            yield from self.tell("missed", self._misses.popleft())
            self.market.settle_soon()
        for task in [task for task in self._stranded if not self.pending[task]]:
            del self._stranded[task]
            if not self.decided[task]:
                self._exhausted.add(task)
                self._reason = "exhausted"
                yield from self.tell("exhausted", task)
                self._reason = "strategy"
                self._refuse(None)

    def _strand_unanswerable(self) -> None:
        for queue in self.queues.values():
            for task, count in queue.unanswerable():
                self.market.settle_soon()  # Idle workers may suit the requests behind it.
                self.pending[task] -= count
                is_gold = task >= len(self.labels)
                if is_gold or (queue.crowd is not None and self.queues[None].has_taker(task)):
                    for _ in range(count):
                        self._refuse(Miss(task, None, queue.crowd, "unavailable"))
                else:
                    self._stranded[task] = None

    def _close_if_over(self) -> Routine:
        if not self.hiring:
            self.close("exhausted" if self._exhausted else "done")
        elif not self.queues[None].members:
            self.close("budget" if self._priced_out else "exhausted", "no worker is left")
        elif not (self.watches_workers or self.aimed or self._has_open_requests()):
            if self.deserves_last_call():
                yield from self.last_call()
            else:
                self.close_stalled("the strategy has nothing on the board and waits for nothing")

    def activity(self) -> int:
        """A number that grows whenever a request is made, or an assignment starts or ends."""
        count = 2 * self.assignments - len(self.jobs) + self.aimed_asks
        for queue in self.queues.values():
            count += len(queue.slots)
        return count

    def deserves_last_call(self) -> bool:
        return type(self.strategy).idle is not Strategy.idle and self.activity() != self._idle_at

    def last_call(self) -> Routine:
        self._idle_at = self.activity()
        yield from self.tell("idle")
        if self.watches_workers:
            self.market.recall_idle()
        self.market.settle_soon()

    def _has_open_requests(self) -> bool:
        return any(queue.first() >= 0 for queue in self.queues.values())

    def close_stalled(self, cause: str) -> None:
        self.close("budget" if self._priced_out else "stalled", cause)

    def close(self, ending: str, cause: str = "") -> None:
        """End the run for this requester, and wake its task to let the strategy finish."""
        self.ending, self.hiring = ending, False
        for number in list(self.jobs):
            self.release(number, "withdrawn")
        for message in self._explanations(ending, cause):
            self.note(message)
        self.market.calendar.wake(0.0, self.alarm)

    def _explanations(self, ending: str, cause: str) -> Iterator[str]:
        if self._exhausted:
            yield f"no eligible worker was left for {counted(len(self._exhausted), 'task')}"
        causes = {"budget": "the budget ran out", "stalled": f"stalled: {cause}"}
        if self.undecided and (cause := causes.get(ending, cause)):
            yield f"{cause}, with {counted(self.undecided, 'task')} open"
