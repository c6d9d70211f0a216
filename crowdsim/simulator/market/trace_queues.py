"""The request queues of a replay, where a worker can take only tasks that they really answered."""

from crowdsim.plugin_api.requester_state.request_queues import NOTHING, RequestQueue
from crowdsim.plugin_api.requester_state.worker_state import WorkerState


class TraceQueue(RequestQueue):
    """The queue for `order = "market"`: whoever comes takes the oldest request that they can."""

    __slots__ = ("_answerers", "_used", "_workers")

    def __init__(
        self, answerers: list[list[int]], workers: dict[int, WorkerState], crowd: str | None
    ) -> None:
        """`answerers` lists who answered each task, and `workers` has each one's present state."""
        super().__init__(crowd, len(answerers))
        self._answerers, self._workers = answerers, workers
        #: For each task, how many of its first answerers are known to have been assigned it.
        self._used = [0] * len(answerers)

    # The base class's shortcut assumes that every worker can do every task.
    take = RequestQueue.find_and_take

    def suits(self, worker: WorkerState, task: int) -> bool:
        return worker.can_take(task)

    def next_answerer(self, task: int) -> WorkerState | None:
        """The task's first answerer who can still take it. Any who are held back come last."""
        answerers, workers, used = self._answerers[task], self._workers, self._used[task]
        while used < len(answerers) and task in workers[answerers[used]].seen:
            self._used[task] = used = used + 1
        held = None
        for index in answerers[used:]:
            worker = workers[index]
            if worker in self.members and task not in worker.seen:
                if not worker.is_held:
                    return worker
                held = held or worker
        return held

    def has_worker_for(self, task: int) -> bool:
        return self.next_answerer(task) is not None


class ShuffledTraceQueue(TraceQueue):
    """The queue for `order = "shuffled"`: each request goes to the task's next recorded answerer.

    Requests start strictly in order. If a busy worker's requests could be overtaken, a tight
    budget would go mostly to the workers who recorded few answers.
    """

    __slots__ = ()

    def find(self, worker: WorkerState) -> int:
        is_next = (task := self.first()) != NOTHING and self.next_answerer(task) is worker
        return self._head if is_next else NOTHING
