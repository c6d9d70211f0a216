"""A requester's money, in whole millionths so that sums are exact."""

import math
from decimal import Decimal

UNITS = 1_000_000


def to_units(amount: float) -> int:
    return round(Decimal(repr(amount)) * UNITS)


def with_fee(wage: int, fee: float) -> int:
    return wage + round(wage * Decimal(repr(fee))) if fee else wage


class Ledger:
    """Money is reserved on assignment, then either paid or released.

    Reserving is `available -= price`, paying is `unspent -= price` and releasing is
    `available += price`. The market does these in place, once for every assignment.
    """

    __slots__ = ("available", "has_limit", "unspent")

    def __init__(self, budget: float | None) -> None:
        units = math.inf if budget is None else math.floor(Decimal(repr(budget)) * UNITS)
        #: Without one, the market skips the sums.
        self.has_limit = budget is not None
        #: Neither paid nor reserved.
        self.available: float = units
        #: Not paid, though perhaps reserved.
        self.unspent: float = units
