"""The workers whom a requester could hire."""

from collections import Counter
from heapq import heappop, heappush

from crowdsim.plugin_api.requester_state.ledger import UNITS
from crowdsim.plugin_api.requester_state.worker_state import WorkerState


class KnownWorkers:
    """A requester's workers, listed in order of enrolment, in order of arrival, and by price."""

    def __init__(self) -> None:
        self.enrolled: list[WorkerState] = []
        #: Those who have arrived so far, indexed by the number that the strategy knows them by.
        self.by_number: list[WorkerState] = []
        #: The highest price among those who have not been priced out.
        self.highest_price = 0
        self._by_price: list[tuple[int, int, WorkerState]] = []

    def add(self, worker: WorkerState) -> None:
        self.enrolled.append(worker)
        heappush(self._by_price, (-worker.price, len(self.enrolled), worker))
        self.highest_price = max(self.highest_price, worker.price)

    def give_number(self, worker: WorkerState) -> None:
        worker.number = len(self.by_number)
        self.by_number.append(worker)

    def pop_most_expensive(self) -> WorkerState:
        """The worker with `highest_price`, which then falls to the next worker's price."""
        _, _, worker = heappop(self._by_price)
        self.highest_price = -self._by_price[0][0] if self._by_price else 0
        return worker

    def crowd_prices(self) -> dict[str, float]:
        """The mean price of each crowd's workers."""
        totals: Counter[str] = Counter()
        sizes: Counter[str] = Counter()
        for worker in self.enrolled:
            if (crowd := worker.profile.crowd) is not None:
                totals[crowd] += worker.price
                sizes[crowd] += 1
        return {crowd: totals[crowd] / sizes[crowd] / UNITS for crowd in sizes}
