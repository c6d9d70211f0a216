"""The board: a requester's open requests."""

from collections.abc import Callable

from crowdsim.books.entries import Seat
from crowdsim.books.queues import NOTHING, Queue


class Board:
    __slots__ = ("_aimed_ever", "_make_queue", "aimed", "anyone", "queues")

    def __init__(self, make_queue: Callable[[str | None], Queue]) -> None:
        self.anyone = make_queue(None)
        self.queues: dict[str | None, Queue] = {None: self.anyone}
        #: By task: the seats that hold a request aimed at them.
        self.aimed: dict[int, list[Seat]] = {}
        self._aimed_ever, self._make_queue = 0, make_queue

    def requests_for(self, task: int) -> int:
        count = len(self.aimed.get(task, ()))
        for queue in self.queues.values():
            count += queue.wanted[task]
        return count

    @property
    def posted(self) -> int:
        """How many requests there have ever been."""
        count = self._aimed_ever
        for queue in self.queues.values():
            count += queue.posted
        return count

    @property
    def has_open_requests(self) -> bool:
        return bool(self.aimed) or any(queue.first() != NOTHING for queue in self.queues.values())

    def has_work_for(self, seat: Seat) -> bool:
        return bool(seat.aimed) or any(queue.find(seat) != NOTHING for queue in seat.queues)

    def add_crowd(self, crowd: str | None) -> None:
        if crowd not in self.queues:
            self.queues[crowd] = self._make_queue(crowd)

    def admit(self, seat: Seat) -> None:
        self.add_crowd(crowd := seat.profile.crowd)
        seat.queues = (self.anyone,) if crowd is None else (self.queues[crowd], self.anyone)
        for queue in seat.queues:
            queue.members[seat] = None

    def expel(self, seat: Seat) -> None:
        for queue in seat.queues:
            del queue.members[seat]

    def aim(self, task: int, seat: Seat) -> None:
        seat.aimed[task] = None
        self.aimed.setdefault(task, []).append(seat)
        self._aimed_ever += 1

    def unaim(self, task: int, seat: Seat) -> None:
        del seat.aimed[task]
        self.aimed[task].remove(seat)
        if not self.aimed[task]:
            del self.aimed[task]

    def clear(self, task: int) -> None:
        """Take off the task's requests."""
        for queue in self.queues.values():
            queue.clear(task)
        for seat in self.aimed.pop(task, ()):
            del seat.aimed[task]
