"""The rows of a batch, and the money that is held for their answers."""

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

from crowdsim.plugin_api.requester_state.ledger import Ledger, to_units

#: What a request asks for: a task, and the crowd that is to answer it, or None for anyone.
RequestKey = tuple[int, str | None]


class BatchRow(NamedTuple):
    """One row of a batch: a number of answers to one task, from one crowd or from anyone."""

    task: int
    crowd: str | None
    answers: int


def match_answer(counts: Counter[RequestKey], task: int, crowd: str | None) -> RequestKey | None:
    """Remove the request that an answer fills: one for its crowd, or else one for anyone."""
    for key in ((task, crowd), (task, None)):
        if count := counts.pop(key, 0):
            if count > 1:
                counts[key] = count - 1
            return key
    return None


class Commitments:
    """Money for a request is held until its answer comes or its batch is known to be closed.

    An answer may come rounds late, after it has been asked for again, and must be paid even so.
    """

    def __init__(self, prices: Mapping[str | None, float], ledger: Ledger | None) -> None:
        """Under the key None, `prices` has the most that an answer from anyone can cost."""
        self.prices = {crowd: to_units(price) for crowd, price in prices.items()}
        self._ledger = ledger
        #: The requests of each round that money is held for, the oldest round first.
        self._unanswered: dict[int, Counter[RequestKey]] = {}
        #: Both are in the ledger's units.
        self.spent = self.held = 0

    @property
    def unanswered(self) -> int:
        return sum(counts.total() for counts in self._unanswered.values())

    def unanswered_of(self, round_number: int) -> int:
        return self._unanswered.get(round_number, Counter()).total()

    def hold(self, round_number: int, row: BatchRow) -> None:
        self._unanswered.setdefault(round_number, Counter())[row.task, row.crowd] += row.answers
        self._adjust_held(row.answers * self.prices[row.crowd])

    def pay(self, task: int, crowd: str | None, price: int) -> bool:
        """Pay for an answer, and return whether any batch asked for it."""
        # Several batches may have asked for it. Charging the oldest is safe: closing that batch
        # then frees less, and the later one's money stays held.
        key = None
        for number, counts in self._unanswered.items():
            if key := match_answer(counts, task, crowd):
                self._adjust_held(-self.prices[key[1]])
                if not counts:
                    del self._unanswered[number]
                break
        self.spent += price
        if self._ledger:
            self._ledger.reserve(price)
            self._ledger.pay(price)
        return key is not None

    def close(self, last_round: int) -> None:
        """Release the money of every batch up to this round, since no more answers will come."""
        for number in [number for number in self._unanswered if number <= last_round]:
            for (_, crowd), count in self._unanswered.pop(number).items():
                self._adjust_held(-count * self.prices[crowd])

    def cancel(self, requests: Counter[RequestKey]) -> None:
        """Release the money for these requests, as far as any is held for them."""
        if not requests:
            return
        for number, counts in list(self._unanswered.items()):
            cancelled = requests & counts
            cost = sum(count * self.prices[crowd] for (_, crowd), count in cancelled.items())
            self._adjust_held(-cost)
            self._unanswered[number], requests = counts - cancelled, requests - cancelled
            if not self._unanswered[number]:
                del self._unanswered[number]

    def awaited(self) -> Counter[RequestKey]:
        """The requests of all rounds that money is held for."""
        total: Counter[RequestKey] = Counter()
        for counts in self._unanswered.values():
            total.update(counts)
        return total

    def _adjust_held(self, units: int) -> None:
        self.held += units
        if self._ledger:
            self._ledger.reserve(units)
