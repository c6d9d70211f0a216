"""The workers who are online, and waiting for one requester to have work or money for them."""

import random
from collections import defaultdict

from crowdsim.plugin_api.requester_state.open_requests import OpenRequests
from crowdsim.plugin_api.requester_state.request_queues import NOTHING, RequestQueue
from crowdsim.plugin_api.requester_state.worker_state import WorkerState
from crowdsim.simulator.market.trace_queues import ShuffledTraceQueue


class WaitingWorkers:
    """The waiting workers of each queue. Adding or removing one takes constant time."""

    def __init__(self, open_requests: OpenRequests) -> None:
        self._queues_of = open_requests.queues_of
        self.by_queue: defaultdict[RequestQueue, list[WorkerState]] = defaultdict(list)
        #: The total length of those lists, and each worker's position in each of them.
        self.size = 0
        self._positions: defaultdict[RequestQueue, dict[WorkerState, int]] = defaultdict(dict)
        #: Those who found all the money reserved, to wake if some is released.
        self.for_money: dict[WorkerState, None] = {}

    def add(self, worker: WorkerState) -> None:
        """List the worker as waiting for a request, unless a request is not what they lack."""
        if worker.is_available and not worker.is_held and worker not in self.for_money:
            for queue in self._queues_of[worker]:
                self._positions[queue][worker] = len(self.by_queue[queue])
                self.by_queue[queue].append(worker)
                self.size += 1

    def remove(self, worker: WorkerState) -> None:
        for queue in self._queues_of[worker]:
            positions = self._positions[queue]
            if (position := positions.pop(worker, None)) is not None:
                self.size -= 1
                last = self.by_queue[queue].pop()
                if last is not worker:
                    self.by_queue[queue][position], positions[last] = last, position

    def choose(self, queue: RequestQueue, rng: random.Random) -> WorkerState | None:
        """A waiting worker, chosen at random, who can take one of the queue's requests."""
        waiting = self.by_queue[queue]
        if not waiting or (task := queue.first()) == NOTHING:
            return None
        if isinstance(queue, ShuffledTraceQueue):  # There is no choice.
            worker = queue.next_answerer(task)
            return worker if worker in self._positions[queue] else None
        start = int(rng.random() * len(waiting))
        for position in range(start - len(waiting), start):
            if queue.find(waiting[position]) != NOTHING:
                return waiting[position]
        return None
