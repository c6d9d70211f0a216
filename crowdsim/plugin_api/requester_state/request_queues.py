"""Requests that any of several workers may take, first come first served."""

from collections import Counter
from collections.abc import Iterator

from crowdsim.plugin_api.requester_state.entries import WorkerState

NOTHING = -1


class Queue:
    """Requests for anyone, or for anyone in one crowd.

    Requests only ever join the end. A worker who passed over a request can never take it later,
    so each keeps a cursor, and no stretch of the queue is searched twice.
    """

    __slots__ = ("_cursors", "_head", "_skips", "_slots", "crowd", "members", "wanted")

    def __init__(self, crowd: str | None, tasks: int) -> None:
        self.crowd = crowd
        #: The welcome workers whom these requests are for.
        self.members: dict[WorkerState, None] = {}
        #: Open requests by task. Withdrawing zeroes the count and leaves the slots to lapse. The
        #: extra last entry stays 0, so that NOTHING in a slot reads as a lapsed request.
        self.wanted = [0] * (tasks + 1)
        self._slots: list[int] = []
        self._head = 0
        self._cursors: dict[WorkerState, int] = {}
        self._skips: dict[int, int] = {}

    def add(self, task: int) -> None:
        self._slots.append(task)
        self.wanted[task] += 1

    def clear(self, task: int) -> int:
        """Take off all the task's requests, and say how many there were."""
        count, self.wanted[task] = self.wanted[task], 0
        return count

    def remove(self, task: int, most: int) -> int:
        count = min(self.wanted[task], most)
        self.wanted[task] -= count
        return count

    def in_order(self) -> Iterator[int]:
        """The task of each open request, the oldest first."""
        given: Counter[int] = Counter()
        for task in self._slots[self._head :] if self.first() != NOTHING else ():
            if given[task] < self.wanted[task]:
                given[task] += 1
                yield task

    @property
    def newest(self) -> int:
        return self._slots[-1]

    def take(self, worker_state: WorkerState) -> int:
        """Remove and return the oldest request that this worker can take, or NOTHING."""
        if self._head == len(self._slots):
            return NOTHING
        task = self._slots[self._head]
        if self.wanted[task] and task not in worker_state.seen:  # As it nearly always is.
            self._head += 1
            self.wanted[task] -= 1
            return task
        return self.search(worker_state)

    def take_task(self, worker_state: WorkerState, task: int) -> int:
        if not (self.wanted[task] and worker_state.can_take(task)):
            return NOTHING
        self.wanted[task] -= 1
        return task

    def search(self, worker_state: WorkerState) -> int:
        if (place := self.find(worker_state)) == NOTHING:
            return NOTHING
        task, self._slots[place] = self._slots[place], NOTHING
        self._head += place == self._head
        self.wanted[task] -= 1
        return task

    def suits(self, worker_state: WorkerState, task: int) -> bool:
        return task not in worker_state.seen

    @property
    def posted(self) -> int:
        """How many requests there have ever been."""
        return len(self._slots)

    @property
    def may_have_requests(self) -> bool:
        return self._head < len(self._slots)

    def first(self) -> int:
        """The task of the oldest open request, or NOTHING."""
        slots, wanted, head = self._slots, self.wanted, self._head
        while head < len(slots) and not wanted[slots[head]]:
            head += 1
        self._head = head
        return slots[head] if head < len(slots) else NOTHING

    def find(self, worker_state: WorkerState) -> int:
        """The place of the oldest request that this worker can take, or NOTHING."""
        if (task := self.first()) == NOTHING:
            return NOTHING
        if self.suits(worker_state, task):
            return self._head
        return self.find_later(worker_state)

    def find_later(self, worker_state: WorkerState) -> int:
        slots = self._slots
        place = self._next_open(max(self._head + 1, self._cursors.get(worker_state, 0)))
        while place < len(slots) and not self.suits(worker_state, slots[place]):
            place = self._next_open(place + 1)
        self._cursors[worker_state] = place
        return place if place < len(slots) else NOTHING

    def _next_open(self, start: int) -> int:
        """The first open request from `start` on. Closed stretches are remembered as jumps."""
        slots, wanted, skips = self._slots, self.wanted, self._skips
        place, passed = start, []
        while place < len(slots) and not wanted[slots[place]]:
            slots[place] = NOTHING
            passed.append(place)
            place = skips.get(place, place + 1)
        if len(passed) > 2:
            skips.update(dict.fromkeys(passed, place))
        return place

    def has_taker(self, task: int) -> bool:
        return any(task not in worker_state.seen for worker_state in self.members)

    def unanswerable(self) -> Iterator[int]:
        """The task of the oldest request, for as long as no member can take that."""
        while (task := self.first()) != NOTHING and not self.has_taker(task):
            yield task
