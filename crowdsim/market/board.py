"""The board: one requester's open requests, first come first served, and who may take them."""

from __future__ import annotations

import random
from collections import deque
from collections.abc import Iterator
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from crowdsim.market.account import Account
    from crowdsim.market.requester import RequesterAgent

NOTHING = -1
_GLANCE = 8


class Seat:
    """The dealings between one requester and one worker account."""

    __slots__ = (
        "account", "aimed", "answers", "blocked", "price", "queues", "requester", "seen", "welcome",
    )  # fmt: skip

    def __init__(
        self, requester: RequesterAgent, account: Account, price: int, queues: tuple[Queue, ...]
    ) -> None:
        self.requester = requester
        self.account = account
        self.price = price
        self.queues = queues
        #: Every task this worker was ever assigned. None is offered twice.
        self.seen: set[int] = set()
        #: Tasks asked of this worker alone.
        self.aimed: deque[int] = deque()
        self.answers = 0
        self.blocked = False
        #: False for good once the worker is blocked, gone, or dearer than the money left.
        self.welcome = True

    def can_take(self, task: int) -> bool:
        recorded = self.account.person.recorded
        return self.welcome and task not in self.seen and (recorded is None or task in recorded)


class Queue:
    """Requests for anyone, or for anyone in one crowd.

    Requests only ever join the end of `slots`. A worker who passed over a request can never take
    it later, so each keeps a cursor and no stretch of the queue is searched twice.
    """

    __slots__ = (
        "_cursors", "_idle_places", "_skips", "crowd", "head", "idle", "members", "slots", "wanted",
    )  # fmt: skip

    def __init__(self, crowd: str | None, tasks: int) -> None:
        self.crowd = crowd
        self.slots: list[int] = []
        self.head = 0
        #: Open requests by task. Withdrawing zeroes the count and leaves the slots to lapse. The
        #: extra last entry stays 0, so that NOTHING in a slot reads as a lapsed request.
        self.wanted = [0] * (tasks + 1)
        self.members: dict[Seat, None] = {}
        self.idle: list[Seat] = []
        self._idle_places: dict[Seat, int] = {}
        self._cursors: dict[Seat, int] = {}
        self._skips: dict[int, int] = {}

    def take(self, seat: Seat) -> int:
        """Remove and return the oldest request that this worker can take, or NOTHING."""
        slots, wanted, head = self.slots, self.wanted, self.head
        if head < len(slots) and wanted[task := slots[head]] and task not in seat.seen:
            self.head = head + 1
            wanted[task] -= 1
            return task
        seen, place, end = seat.seen, head, len(slots)
        # Nearly always one of the first few, so those are tried with no bookkeeping.
        while place < end:
            task = slots[place]
            if not wanted[task]:
                slots[place] = NOTHING
                if place == head:
                    self.head = head = head + 1
            elif task not in seen:
                if place == head:
                    self.head = head + 1
                slots[place] = NOTHING
                wanted[task] -= 1
                return task
            place += 1
            if place > head + _GLANCE:
                return self._search(seat)
        return NOTHING

    def _search(self, seat: Seat) -> int:
        place = self._find(seat)
        if place == NOTHING:
            return NOTHING
        task = self.slots[place]
        self.slots[place] = NOTHING
        self.wanted[task] -= 1
        return task

    def first(self) -> int:
        slots, wanted, head = self.slots, self.wanted, self.head
        while head < len(slots) and not wanted[slots[head]]:
            head += 1
        self.head = head
        return slots[head] if head < len(slots) else NOTHING

    def _find(self, seat: Seat) -> int:
        task = self.first()
        if task == NOTHING:
            return NOTHING
        if seat.can_take(task):
            return self.head
        slots = self.slots
        place = self._next_open(max(self.head + 1, self._cursors.get(seat, 0)))
        while place < len(slots) and not seat.can_take(slots[place]):
            place = self._next_open(place + 1)
        self._cursors[seat] = place
        return place if place < len(slots) else NOTHING

    def _next_open(self, start: int) -> int:
        """The first open request from `start` on. Closed stretches are remembered as jumps."""
        slots, wanted, skips = self.slots, self.wanted, self._skips
        place, passed = start, []
        while place < len(slots) and not wanted[slots[place]]:
            slots[place] = NOTHING
            passed.append(place)
            place = skips.get(place, place + 1)
        if len(passed) > 2:
            skips.update(dict.fromkeys(passed, place))
        return place

    def unanswerable(self) -> Iterator[tuple[int, int]]:
        """Remove the leading requests that no member can take; yield each task and their number."""
        while (task := self.first()) != NOTHING and not self.has_taker(task):
            count, self.wanted[task] = self.wanted[task], 0
            yield task, count

    def has_taker(self, task: int) -> bool:
        for seat in self.members:  # noqa: SIM110 (a generator would cost more than the usual loop)
            if task not in seat.seen:
                return True
        return False

    def idle_taker(self, rng: random.Random) -> Seat | None:
        """A waiting worker, chosen at random, who can take one of the requests."""
        idle = self.idle
        if idle and self.first() != NOTHING:
            start = int(rng.random() * len(idle))
            for place in range(start - len(idle), start):
                if self._find(idle[place]) != NOTHING:
                    return idle[place]
        return None

    def add_idle(self, seat: Seat) -> None:
        self._idle_places[seat] = len(self.idle)
        self.idle.append(seat)

    def remove_idle(self, seat: Seat) -> None:
        place = self._idle_places.pop(seat, None)
        if place is not None:
            last = self.idle.pop()
            if last is not seat:
                self.idle[place] = last
                self._idle_places[last] = place


class TraceQueue(Queue):
    """The queue on a trace in market order, where few workers can take any one task."""

    __slots__ = ("_answerers", "_seats")

    def __init__(self, answerers: list[list[int]], seats: list[Seat]) -> None:
        super().__init__(None, len(answerers))
        self._answerers = answerers
        self._seats = seats

    take = Queue._search

    def next_answerer(self, task: int) -> Seat | None:
        seats = self._seats
        for person in self._answerers[task]:
            seat = seats[person]
            if seat.welcome and task not in seat.seen:
                return seat
        return None

    def has_taker(self, task: int) -> bool:
        return self.next_answerer(task) is not None


class ShuffledQueue(TraceQueue):
    """The queue on a shuffled trace: each request goes to the task's next recorded answerer.

    Requests start strictly in order. If a busy worker's requests could be overtaken, a tight
    budget would go mostly to the workers who recorded few answers.
    """

    __slots__ = ()

    def _find(self, seat: Seat) -> int:
        task = self.first()
        return self.head if task != NOTHING and self.next_answerer(task) is seat else NOTHING

    def idle_taker(self, rng: random.Random) -> Seat | None:
        task = self.first()
        seat = None if task == NOTHING else self.next_answerer(task)
        return seat if seat in self._idle_places else None
