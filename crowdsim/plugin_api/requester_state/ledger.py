"""A requester's money, in whole millionths so that sums are exact."""

import functools
import math
from decimal import Decimal

#: How many of the ledger's units make one unit of money.
UNITS = 1_000_000


@functools.lru_cache(maxsize=1024)
def to_units(amount: float) -> int:
    """An amount of money in the ledger's units."""
    return round(Decimal(repr(amount)) * UNITS)


def with_fee(wage: int, fee: float) -> int:
    """What a requester pays for a wage, when the platform adds the share `fee`."""
    return wage + round(wage * Decimal(repr(fee))) if fee else wage


class Ledger:
    """A budget. Money is reserved when work is assigned, and then either paid or released."""

    __slots__ = ("available", "unspent")

    def __init__(self, budget: float) -> None:
        #: The money that is neither paid nor reserved.
        self.available = math.floor(Decimal(repr(budget)) * UNITS)
        #: The money that is not paid, though it may be reserved.
        self.unspent = self.available

    def reserve(self, price: int) -> None:
        self.available -= price

    def release(self, price: int) -> None:
        self.available += price

    def pay(self, price: int) -> None:
        """Spend money that was reserved before."""
        self.unspent -= price
