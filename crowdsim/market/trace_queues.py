"""The queues of a trace, on which a worker can take only the tasks that they really answered."""

from crowdsim.books.entries import Seat
from crowdsim.books.queues import NOTHING, Queue


class TraceQueue(Queue):
    """In market order: whoever comes takes the oldest request that they can."""

    __slots__ = ("_answerers", "_done", "_seats")

    def __init__(
        self, answerers: list[list[int]], seats: dict[int, Seat], crowd: str | None
    ) -> None:
        """`answerers` lists people by task, and `seats` has each person's present seat."""
        super().__init__(crowd, len(answerers))
        self._answerers, self._seats = answerers, seats
        #: By task: how many of its first answerers are known to have had it.
        self._done = [0] * len(answerers)

    take = Queue.search

    def suits(self, seat: Seat, task: int) -> bool:
        return seat.can_take(task)

    def next_answerer(self, task: int) -> Seat | None:
        """One who is held back is waited for only if nobody else is left."""
        held, answerers, seats = None, self._answerers[task], self._seats
        while (done := self._done[task]) < len(answerers) and task in seats[answerers[done]].seen:
            self._done[task] += 1
        for person in answerers[done:]:
            seat = seats[person]
            if seat in self.members and task not in seat.seen:
                if not seat.is_held:
                    return seat
                held = held or seat
        return held

    def has_taker(self, task: int) -> bool:
        return self.next_answerer(task) is not None


class ShuffledQueue(TraceQueue):
    """Each request goes to the task's next recorded answerer.

    Requests start strictly in order. If a busy worker's requests could be overtaken, a tight
    budget would go mostly to the workers who recorded few answers.
    """

    __slots__ = ()

    def find(self, seat: Seat) -> int:
        is_next = (task := self.first()) != NOTHING and self.next_answerer(task) is seat
        return self._head if is_next else NOTHING
