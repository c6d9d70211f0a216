"""The workers whom a requester could hire."""

from collections import Counter
from heapq import heappop, heappush

from crowdsim.plugin_api.requester_state.entries import WorkerState
from crowdsim.plugin_api.requester_state.ledger import UNITS


class KnownWorkers:
    def __init__(self) -> None:
        self.worker_states: list[WorkerState] = []
        #: Those met so far, by the number that the strategy knows them by.
        self.met: list[WorkerState] = []
        #: The highest price among those who have not been priced out.
        self.dearest = 0
        self._by_price: list[tuple[int, int, WorkerState]] = []

    def add(self, worker_state: WorkerState) -> None:
        self.worker_states.append(worker_state)
        heappush(self._by_price, (-worker_state.price, len(self.worker_states), worker_state))
        self.dearest = max(self.dearest, worker_state.price)

    def meet(self, worker_state: WorkerState) -> None:
        worker_state.number = len(self.met)
        self.met.append(worker_state)

    def pop_dearest(self) -> WorkerState:
        worker_state = heappop(self._by_price)[2]
        self.dearest = -self._by_price[0][0] if self._by_price else 0
        return worker_state

    def crowd_prices(self) -> dict[str, float]:
        totals: Counter[str] = Counter()
        sizes: Counter[str] = Counter()
        for worker_state in self.worker_states:
            if (crowd := worker_state.profile.crowd) is not None:
                totals[crowd] += worker_state.price
                sizes[crowd] += 1
        return {crowd: totals[crowd] / sizes[crowd] / UNITS for crowd in sizes}
