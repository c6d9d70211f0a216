"""The workers who are waiting for one requester to have work or money for them."""

import random
from collections import defaultdict

from crowdsim.plugin_api.requester_state.entries import WorkerState
from crowdsim.plugin_api.requester_state.request_queues import NOTHING, Queue
from crowdsim.simulator.market.trace_queues import ShuffledQueue


class WaitingWorkers:
    def __init__(self) -> None:
        #: By queue: who waits for its requests.
        self.waiting: defaultdict[Queue, list[WorkerState]] = defaultdict(list)
        #: How many places in those lists are filled.
        self.size = 0
        self._places: defaultdict[Queue, dict[WorkerState, int]] = defaultdict(dict)
        #: Those who found all the money reserved, to call back if some is released.
        self.turned_away: dict[WorkerState, None] = {}

    def enter(self, worker_state: WorkerState) -> None:
        if (
            worker_state.welcome
            and not worker_state.is_held
            and worker_state not in self.turned_away
        ):
            for queue in worker_state.queues:
                self._places[queue][worker_state] = len(self.waiting[queue])
                self.waiting[queue].append(worker_state)
                self.size += 1

    def leave(self, worker_state: WorkerState) -> None:
        for queue in worker_state.queues:
            places = self._places[queue]
            if (place := places.pop(worker_state, None)) is not None:
                self.size -= 1
                last = self.waiting[queue].pop()
                if last is not worker_state:
                    self.waiting[queue][place], places[last] = last, place

    def taker(self, queue: Queue, rng: random.Random) -> WorkerState | None:
        """A waiting worker, chosen at random, who can take one of the queue's requests."""
        waiting = self.waiting[queue]
        if not waiting or (task := queue.first()) == NOTHING:
            return None
        if isinstance(queue, ShuffledQueue):  # There is no choice.
            worker_state = queue.next_answerer(task)
            return worker_state if worker_state in self._places[queue] else None
        start = int(rng.random() * len(waiting))
        for place in range(start - len(waiting), start):
            if queue.find(waiting[place]) != NOTHING:
                return waiting[place]
        return None
