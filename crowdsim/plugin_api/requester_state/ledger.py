"""A requester's money, in whole millionths so that sums are exact."""

import functools
import math
from decimal import Decimal

UNITS = 1_000_000


@functools.lru_cache(maxsize=1024)
def to_units(amount: float) -> int:
    return round(Decimal(repr(amount)) * UNITS)


def with_fee(wage: int, fee: float) -> int:
    return wage + round(wage * Decimal(repr(fee))) if fee else wage


class Ledger:
    """Money is reserved when work is assigned, and then either paid or released."""

    __slots__ = ("available", "unspent")

    def __init__(self, budget: float) -> None:
        #: Neither paid nor reserved.
        self.available = math.floor(Decimal(repr(budget)) * UNITS)
        #: Not paid, though perhaps reserved.
        self.unspent = self.available

    def reserve(self, price: int) -> None:
        self.available -= price

    def release(self, price: int) -> None:
        self.available += price

    def pay(self, price: int) -> None:
        self.unspent -= price
