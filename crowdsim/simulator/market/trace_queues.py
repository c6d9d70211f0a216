"""The queues of a trace, on which a worker can take only the tasks that they really answered."""

from crowdsim.plugin_api.requester_state.entries import WorkerState
from crowdsim.plugin_api.requester_state.request_queues import NOTHING, Queue


class TraceQueue(Queue):
    """In market order: whoever comes takes the oldest request that they can."""

    __slots__ = ("_answerers", "_done", "_worker_states")

    def __init__(
        self, answerers: list[list[int]], worker_states: dict[int, WorkerState], crowd: str | None
    ) -> None:
        """`answerers` lists people by task, and `seats` has each person's present seat."""
        super().__init__(crowd, len(answerers))
        self._answerers, self._worker_states = answerers, worker_states
        #: By task: how many of its first answerers are known to have had it.
        self._done = [0] * len(answerers)

    take = Queue.search

    def suits(self, worker_state: WorkerState, task: int) -> bool:
        return worker_state.can_take(task)

    def next_answerer(self, task: int) -> WorkerState | None:
        """One who is held back is waited for only if nobody else is left."""
        held, answerers, worker_states = None, self._answerers[task], self._worker_states
        while (done := self._done[task]) < len(answerers) and task in worker_states[
            answerers[done]
        ].seen:
            self._done[task] += 1
        for facts in answerers[done:]:
            worker_state = worker_states[facts]
            if worker_state in self.members and task not in worker_state.seen:
                if not worker_state.is_held:
                    return worker_state
                held = held or worker_state
        return held

    def has_taker(self, task: int) -> bool:
        return self.next_answerer(task) is not None


class ShuffledQueue(TraceQueue):
    """Each request goes to the task's next recorded answerer.

    Requests start strictly in order. If a busy worker's requests could be overtaken, a tight
    budget would go mostly to the workers who recorded few answers.
    """

    __slots__ = ()

    def find(self, worker_state: WorkerState) -> int:
        is_next = (task := self.first()) != NOTHING and self.next_answerer(task) is worker_state
        return self._head if is_next else NOTHING
