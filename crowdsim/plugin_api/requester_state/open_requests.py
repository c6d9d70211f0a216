"""The board: a requester's open requests."""

from collections.abc import Callable

from crowdsim.plugin_api.requester_state.entries import WorkerState
from crowdsim.plugin_api.requester_state.request_queues import NOTHING, Queue


class OpenRequests:
    __slots__ = ("_aimed_ever", "_make_queue", "aimed", "anyone", "queues")

    def __init__(self, make_queue: Callable[[str | None], Queue]) -> None:
        self.anyone = make_queue(None)
        self.queues: dict[str | None, Queue] = {None: self.anyone}
        #: By task: the seats that hold a request aimed at them.
        self.aimed: dict[int, list[WorkerState]] = {}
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

    def has_work_for(self, worker_state: WorkerState) -> bool:
        return bool(worker_state.aimed) or any(
            queue.find(worker_state) != NOTHING for queue in worker_state.queues
        )

    def add_crowd(self, crowd: str | None) -> None:
        if crowd not in self.queues:
            self.queues[crowd] = self._make_queue(crowd)

    def admit(self, worker_state: WorkerState) -> None:
        self.add_crowd(crowd := worker_state.profile.crowd)
        worker_state.queues = (self.anyone,) if crowd is None else (self.queues[crowd], self.anyone)
        for queue in worker_state.queues:
            queue.members[worker_state] = None

    def expel(self, worker_state: WorkerState) -> None:
        for queue in worker_state.queues:
            del queue.members[worker_state]

    def aim(self, task: int, worker_state: WorkerState) -> None:
        worker_state.aimed[task] = None
        self.aimed.setdefault(task, []).append(worker_state)
        self._aimed_ever += 1

    def unaim(self, task: int, worker_state: WorkerState) -> None:
        del worker_state.aimed[task]
        self.aimed[task].remove(worker_state)
        if not self.aimed[task]:
            del self.aimed[task]

    def clear(self, task: int) -> None:
        """Take off the task's requests."""
        for queue in self.queues.values():
            queue.clear(task)
        for worker_state in self.aimed.pop(task, ()):
            del worker_state.aimed[task]
