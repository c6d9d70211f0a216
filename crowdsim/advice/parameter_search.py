"""Settings of one strategy that differ in one number, and which of them are worth a run.

Along such a ladder, answers and accuracy rise together. So a setting that costs too much rules out
the dearer ones, and one that errs too much rules out the cheaper ones. Nothing is ruled out until
the costs show which end is the cheap one, nor at all if they go up and down.
"""

import itertools
import math
from collections.abc import Mapping, Sequence

import attrs

from crowdsim.advice.goal import Candidate

Ladder = Sequence[Candidate]

#: Costs within this factor of each other may differ by chance.
_NOISE = 1.1
#: A step up the ladder is taken to add at least this part of what the step before it added.
_LEAST_STEP = 0.5


@attrs.frozen
class Rung:
    """What the run of one setting showed."""

    #: Infinite if it is over the ceiling, or more than there is.
    cost: float
    #: Whether that rules out the dearer settings, and the cheaper ones.
    is_dear: bool
    is_wrong: bool


def next_rungs(
    size: int, seen: Mapping[int, Rung], ceiling: float, *, is_favourite: bool = False
) -> list[int]:
    """The places on a ladder to run next, given those that have run."""
    untried = [place for place in range(size) if place not in seen]
    if (order := _cheapest_first(size, seen)) is None:
        return untried
    if order:
        return _narrowed(order, seen, ceiling, is_favourite=is_favourite)
    # Start from below if a dear setting would be stopped anyway, or a cheap one is likely to do.
    from_below = ceiling < math.inf or is_favourite
    if not seen:
        return untried[: 1 + is_favourite] if from_below else sorted({*untried[:1], *untried[-1:]})
    first, last = (place in seen and seen[place].is_dear for place in (0, size - 1))
    if first and last:  # A cost that dips in between would show in the middle.
        return [size // 2] * (size // 2 not in seen)
    return untried[:1] if from_below and not first else untried[-1:]


def _narrowed(
    order: Sequence[int], seen: Mapping[int, Rung], ceiling: float, *, is_favourite: bool
) -> list[int]:
    steps = {step: seen[place] for step, place in enumerate(order) if place in seen}
    start = max((step + 1 for step, rung in steps.items() if rung.is_wrong), default=0)
    stop = min((step for step, rung in steps.items() if rung.is_dear), default=len(order))
    if not (left := [step for step in range(start, stop) if step not in steps]):
        return []
    lowest, highest = left[0], left[-1]
    before, below = steps.get(lowest - 2), steps.get(lowest - 1)
    if before and below and below.cost + _LEAST_STEP * (below.cost - before.cost) > ceiling:
        return []
    is_bracketed = any(rung.cost < math.inf for step, rung in steps.items() if step > highest)
    if lowest > start or (ceiling < math.inf and not is_bracketed):
        return [order[lowest]]  # The one below came close, or those above may be stopped.
    is_top_open = highest == len(order) - 1 and not is_favourite
    return [order[highest if is_top_open else left[len(left) // 2]]]


def _cheapest_first(size: int, seen: Mapping[int, Rung]) -> list[int] | None:
    """The places in that order; none while that is unknown, and None if there is no such order."""
    pairs = list(itertools.combinations((seen[place].cost for place in sorted(seen)), 2))
    rises = any(later > _NOISE * earlier for earlier, later in pairs)
    falls = any(earlier > _NOISE * later for earlier, later in pairs)
    if rises and falls:
        return None
    return list(range(size))[:: -1 if falls else 1] if rises or falls else []
