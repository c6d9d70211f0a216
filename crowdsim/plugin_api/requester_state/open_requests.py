"""The requests that a requester has made and no worker has taken yet."""

from collections.abc import Callable

from crowdsim.plugin_api.requester_state.request_queues import NOTHING, RequestQueue
from crowdsim.plugin_api.requester_state.worker_state import WorkerState


class OpenRequests:
    """A queue of requests for anyone, a queue for each crowd, and the direct requests.

    A direct request is one that is sent to a particular worker.
    """

    __slots__ = ("_direct_posted", "_make_queue", "anyone", "direct", "queues", "queues_of")

    def __init__(self, make_queue: Callable[[str | None], RequestQueue]) -> None:
        self._make_queue = make_queue
        self.anyone = make_queue(None)
        #: Each crowd's queue. The queue for anyone is under None.
        self.queues: dict[str | None, RequestQueue] = {None: self.anyone}
        #: The queues that each worker takes from, their own crowd's first.
        self.queues_of: dict[WorkerState, tuple[RequestQueue, ...]] = {}
        #: For each task, the workers who have a direct request for it.
        self.direct: dict[int, list[WorkerState]] = {}
        self._direct_posted = 0

    def count(self, task: int) -> int:
        """How many requests for the task are open."""
        count = len(self.direct.get(task, ()))
        for queue in self.queues.values():
            count += queue.wanted[task]
        return count

    @property
    def posted(self) -> int:
        """How many requests there have ever been."""
        count = self._direct_posted
        for queue in self.queues.values():
            count += queue.posted
        return count

    @property
    def is_empty(self) -> bool:
        return not self.direct and all(queue.first() == NOTHING for queue in self.queues.values())

    def has_work_for(self, worker: WorkerState) -> bool:
        if worker.direct_requests:
            return True
        return any(queue.find(worker) != NOTHING for queue in self.queues_of[worker])

    def add_crowd(self, crowd: str | None) -> None:
        if crowd not in self.queues:
            self.queues[crowd] = self._make_queue(crowd)

    def add_worker(self, worker: WorkerState) -> None:
        """Make the worker a member of their crowd's queue and of the queue for anyone."""
        self.add_crowd(crowd := worker.profile.crowd)
        queues = (self.anyone,) if crowd is None else (self.queues[crowd], self.anyone)
        self.queues_of[worker] = queues
        for queue in queues:
            queue.members[worker] = None

    def remove_worker(self, worker: WorkerState) -> None:
        for queue in self.queues_of[worker]:
            del queue.members[worker]

    def add_direct(self, task: int, worker: WorkerState) -> None:
        worker.direct_requests[task] = None
        self.direct.setdefault(task, []).append(worker)
        self._direct_posted += 1

    def remove_direct(self, task: int, worker: WorkerState) -> None:
        del worker.direct_requests[task]
        self.direct[task].remove(worker)
        if not self.direct[task]:
            del self.direct[task]

    def clear(self, task: int) -> None:
        """Remove all the task's requests."""
        for queue in self.queues.values():
            queue.clear(task)
        for worker in self.direct.pop(task, ()):
            del worker.direct_requests[task]
