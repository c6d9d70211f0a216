"""A quality requirement, and a task's expected completeness under it (section 3.1)."""

import functools
import math
from fractions import Fraction

import attrs

#: Each task starts with one free vote a side.
PSEUDO_VOTES = 2
_ROUNDING = 1e-9


@functools.cache
def least_significant_total(against: int, p_value: float) -> int:
    """The fewest votes at which `against` or fewer on one side has a chance below `p_value`."""
    total = 2 * against + 1
    tail = 1 << (total - 1)  # Half of all outcomes, by symmetry.
    while tail >= Fraction(p_value) * (1 << total):
        tail = 2 * tail - math.comb(total, against)
        total += 1
    return total


@attrs.frozen(cache_hash=True)
class Requirement:
    """When a task's votes are clear enough: by their ratio or a sign test, and by their number.

    In its methods, `a` and `b` are the votes for the two sides, with the pseudo-votes.
    """

    min_ratio: float | None = None
    p_value: float | None = None
    min_answers: int = 0

    def total_needed(self, against: float) -> float:
        """r(x): the least total that meets the requirement with x votes against."""
        total: float = 0
        if self.p_value is not None:
            total = least_significant_total(round(against), self.p_value)
        elif self.min_ratio is not None:
            total = against * (1 + self.min_ratio)
            if isinstance(against, int):
                total = math.ceil(total - _ROUNDING)
        return max(total, self.min_answers + PSEUDO_VOTES)

    def is_met(self, a: float, b: float) -> bool:
        return a + b >= self.total_needed(min(a, b)) - _ROUNDING

    def completeness(self, a: float, b: float) -> float:
        """V(a, b): equations 1 and 2."""
        if self.is_met(a, b):
            return 1.0
        a, b, total = max(a, b), min(a, b), a + b
        leader_is_right = 0.5 if a == b else a / total + b / self.total_needed(b)
        return total * (
            leader_is_right / self.total_needed(b) + (1 - leader_is_right) / self.total_needed(a)
        )


@functools.lru_cache(maxsize=100_000)
def reward(requirement: Requirement, a: int, b: int) -> float | None:
    """The most completeness that one more vote can add; None once the requirement is met."""
    if requirement.is_met(a, b):
        return None
    best = max(requirement.completeness(a + 1, b), requirement.completeness(a, b + 1))
    return best - requirement.completeness(a, b)
