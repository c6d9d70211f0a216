"""Requests that any of several workers may take, first come first served."""

from collections import Counter
from collections.abc import Iterator

from crowdsim.plugin_api.requester_state.worker_state import WorkerState

#: Stands for no task, or for no position in a queue.
NOTHING = -1


class RequestQueue:
    """The open requests for anyone, or for anyone in one crowd.

    Each request has a slot that holds its task, and slots are only ever added at the end. A worker
    who could not take a request can never take it later, so each worker has a cursor, and no part
    of the queue is searched twice.
    """

    __slots__ = ("_cursors", "_head", "_skips", "_slots", "crowd", "members", "wanted")

    def __init__(self, crowd: str | None, tasks: int) -> None:
        self.crowd = crowd
        #: The workers who may take these requests.
        self.members: dict[WorkerState, None] = {}
        #: How many requests are open for each task. Withdrawing sets the count to 0, and the task's
        #: slots are then skipped. The extra last entry stays 0, so that NOTHING is skipped too.
        self.wanted = [0] * (tasks + 1)
        self._slots: list[int] = []
        #: No slot before this position is open.
        self._head = 0
        #: For each worker, the position at which their last search ended.
        self._cursors: dict[WorkerState, int] = {}
        #: For a position in a stretch of closed slots, the position after that stretch.
        self._skips: dict[int, int] = {}

    # Adding and removing requests

    def add(self, task: int) -> None:
        self._slots.append(task)
        self.wanted[task] += 1

    def clear(self, task: int) -> int:
        """Remove all the task's requests, and return how many there were."""
        count, self.wanted[task] = self.wanted[task], 0
        return count

    def remove(self, task: int, most: int) -> int:
        """Remove up to `most` of the task's requests, and return how many were removed."""
        count = min(self.wanted[task], most)
        self.wanted[task] -= count
        return count

    def take(self, worker: WorkerState) -> int:
        """Remove the oldest request that this worker can take. Return its task, or NOTHING."""
        if self._head == len(self._slots):
            return NOTHING
        task = self._slots[self._head]
        if self.wanted[task] and task not in worker.seen:  # The first request nearly always suits.
            self._head += 1
            self.wanted[task] -= 1
            return task
        return self.find_and_take(worker)

    def find_and_take(self, worker: WorkerState) -> int:
        """The same as `take`, without its shortcut."""
        if (position := self.find(worker)) == NOTHING:
            return NOTHING
        task, self._slots[position] = self._slots[position], NOTHING
        self._head += position == self._head
        self.wanted[task] -= 1
        return task

    def take_task(self, worker: WorkerState, task: int) -> int:
        """Remove one request for this task, if the worker can take it. Return it, or NOTHING."""
        if not (self.wanted[task] and worker.can_take(task)):
            return NOTHING
        self.wanted[task] -= 1
        return task

    # Reading the queue

    @property
    def posted(self) -> int:
        """How many requests there have ever been."""
        return len(self._slots)

    @property
    def newest(self) -> int:
        """The task of the latest request."""
        return self._slots[-1]

    @property
    def may_have_requests(self) -> bool:
        """A quick test. If it is false, no request is open."""
        return self._head < len(self._slots)

    def first(self) -> int:
        """The task of the oldest open request, or NOTHING."""
        slots, wanted, head = self._slots, self.wanted, self._head
        while head < len(slots) and not wanted[slots[head]]:
            head += 1
        self._head = head
        return slots[head] if head < len(slots) else NOTHING

    def in_order(self) -> Iterator[int]:
        """The task of each open request, the oldest first."""
        if self.first() == NOTHING:
            return
        given: Counter[int] = Counter()
        for task in self._slots[self._head :]:
            if given[task] < self.wanted[task]:
                given[task] += 1
                yield task

    # Matching workers to requests

    def suits(self, worker: WorkerState, task: int) -> bool:
        """Whether this member can take a request for the task."""
        return task not in worker.seen

    def has_worker_for(self, task: int) -> bool:
        return any(task not in worker.seen for worker in self.members)

    def unanswerable(self) -> Iterator[int]:
        """The task of the oldest request, for as long as no member can take it.

        The caller must remove each task's requests before it asks for the next.
        """
        while (task := self.first()) != NOTHING and not self.has_worker_for(task):
            yield task

    def find(self, worker: WorkerState) -> int:
        """The position of the oldest request that this worker can take, or NOTHING."""
        if (task := self.first()) == NOTHING:
            return NOTHING
        if self.suits(worker, task):
            return self._head
        return self._find_after_head(worker)

    def _find_after_head(self, worker: WorkerState) -> int:
        slots = self._slots
        position = self._next_open(max(self._head + 1, self._cursors.get(worker, 0)))
        while position < len(slots) and not self.suits(worker, slots[position]):
            position = self._next_open(position + 1)
        self._cursors[worker] = position
        return position if position < len(slots) else NOTHING

    def _next_open(self, start: int) -> int:
        """The position of the first open request from `start` on. It remembers what it skips."""
        slots, wanted, skips = self._slots, self.wanted, self._skips
        position, passed = start, []
        while position < len(slots) and not wanted[slots[position]]:
            slots[position] = NOTHING
            passed.append(position)
            position = skips.get(position, position + 1)
        if len(passed) > 2:
            skips.update(dict.fromkeys(passed, position))
        return position
