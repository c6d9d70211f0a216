"""What a batch asks for, and the money that this ties up."""

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

from crowdsim.plugin_api.requester_state.ledger import Ledger, to_units

#: A task, and the crowd that is to answer it; None for anyone.
Slot = tuple[int, str | None]


class Order(NamedTuple):
    """One row of a batch."""

    task: int
    crowd: str | None
    answers: int


def take_one(slots: Counter[Slot], task: int, crowd: str | None) -> Slot | None:
    """Count an answer from this crowd against its own slot, or else against anyone's."""
    for slot in ((task, crowd), (task, None)):
        if count := slots.pop(slot, 0):
            if count > 1:
                slots[slot] = count - 1
            return slot
    return None


class Commitments:
    """Money for a request is held until its answer comes or its batch is known to be closed.

    An answer may come rounds late, after it has been asked for again, and must be paid even so.
    """

    def __init__(self, prices: Mapping[str | None, float], ledger: Ledger | None) -> None:
        """`prices` has the most that an answer from anyone can cost under None."""
        self.prices = {crowd: to_units(price) for crowd, price in prices.items()}
        self._ledger = ledger
        #: By round, the oldest first.
        self._open: dict[int, Counter[Slot]] = {}
        #: In the ledger's units.
        self.spent = self.held = 0

    @property
    def unanswered(self) -> int:
        return sum(slots.total() for slots in self._open.values())

    def unanswered_of(self, round_number: int) -> int:
        return self._open.get(round_number, Counter()).total()

    def hold(self, round_number: int, order: Order) -> None:
        self._open.setdefault(round_number, Counter())[order.task, order.crowd] += order.answers
        self._move(order.answers * self.prices[order.crowd])

    def pay(self, task: int, crowd: str | None, price: int) -> bool:
        """Says whether any batch asked for this answer."""
        # Several batches may have asked for it. Charging the oldest is safe: closing that batch
        # then frees less, and the later one's money stays held.
        slot = None
        for number, slots in self._open.items():
            if slot := take_one(slots, task, crowd):
                self._move(-self.prices[slot[1]])
                if not slots:
                    del self._open[number]
                break
        self.spent += price
        if self._ledger:
            self._ledger.reserve(price)
            self._ledger.pay(price)
        return slot is not None

    def close(self, last_round: int) -> None:
        for number in [number for number in self._open if number <= last_round]:
            for (_, crowd), count in self._open.pop(number).items():
                self._move(-count * self.prices[crowd])

    def cancel(self, requests: Counter[Slot]) -> None:
        """Release the money for up to so many requests of each slot."""
        for number, slots in list(self._open.items()) if requests else ():
            cancelled = requests & slots
            self._move(-sum(count * self.prices[crowd] for (_, crowd), count in cancelled.items()))
            self._open[number], requests = slots - cancelled, requests - cancelled
            if not self._open[number]:
                del self._open[number]

    def awaited(self) -> Counter[Slot]:
        total: Counter[Slot] = Counter()
        for slots in self._open.values():
            total.update(slots)
        return total

    def _move(self, units: int) -> None:
        self.held += units
        if self._ledger:
            self._ledger.reserve(units)
