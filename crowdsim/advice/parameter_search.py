"""The search along one parameter of a strategy: which of its settings are worth a run.

Along a family of such settings, answers and accuracy rise together. So a setting that costs too
much rules out the dearer ones, and one that errs too much rules out the cheaper ones. Nothing is
ruled out until the costs show which end is the cheap one, nor at all if they go up and down.

A setting is known here only by its *place* in the family. A *step* is its place counted from the
cheap end.
"""

import itertools
import math
from collections.abc import Mapping, Sequence

import attrs

#: Costs within this factor of each other may differ by chance.
_NOISE = 1.1
#: The next dearer setting is taken to add at least this part of what the one before it added.
_LEAST_STEP = 0.5


@attrs.frozen
class SettingResult:
    """What the run of one setting showed."""

    #: Infinite if it is over the spending limit, or more than the budget.
    cost: float
    rules_out_dearer: bool
    rules_out_cheaper: bool


def next_settings(
    size: int,
    seen: Mapping[int, SettingResult],
    spending_limit: float,
    *,
    is_likely_winner: bool = False,
) -> list[int]:
    """The places to run next in a family of `size` settings, given those that have run.

    `spending_limit` is the cost at which a run is stopped. An empty list ends the search.
    """
    untried = [place for place in range(size) if place not in seen]
    if (order := _cheapest_first(size, seen)) is None:
        return untried
    if order:
        return _next_in_order(order, seen, spending_limit, is_likely_winner=is_likely_winner)
    # Start from below if a dear setting would be stopped anyway, or a cheap one is likely to do.
    from_below = spending_limit < math.inf or is_likely_winner
    if not seen:
        both_ends = sorted({*untried[:1], *untried[-1:]})
        return untried[: 1 + is_likely_winner] if from_below else both_ends
    is_first_dear, is_last_dear = (
        place in seen and seen[place].rules_out_dearer for place in (0, size - 1)
    )
    if is_first_dear and is_last_dear:  # A cost that dips in between would show in the middle.
        return [size // 2] * (size // 2 not in seen)
    return untried[:1] if from_below and not is_first_dear else untried[-1:]


def _next_in_order(
    order: Sequence[int],
    seen: Mapping[int, SettingResult],
    spending_limit: float,
    *,
    is_likely_winner: bool,
) -> list[int]:
    """The next place to run, if any is not ruled out, once the cheap end is known."""
    steps = {step: seen[place] for step, place in enumerate(order) if place in seen}
    start = max((step + 1 for step in steps if steps[step].rules_out_cheaper), default=0)
    stop = min((step for step in steps if steps[step].rules_out_dearer), default=len(order))
    if not (left := [step for step in range(start, stop) if step not in steps]):
        return []
    lowest, highest = left[0], left[-1]
    before, below = steps.get(lowest - 2), steps.get(lowest - 1)
    if before and below and below.cost + _LEAST_STEP * (below.cost - before.cost) > spending_limit:
        return []
    is_bracketed = any(steps[step].cost < math.inf for step in steps if step > highest)
    if lowest > start or (spending_limit < math.inf and not is_bracketed):
        return [order[lowest]]  # The one below came close, or those above may be stopped.
    is_top_open = highest == len(order) - 1 and not is_likely_winner
    return [order[highest if is_top_open else left[len(left) // 2]]]


def _cheapest_first(size: int, seen: Mapping[int, SettingResult]) -> list[int] | None:
    """The places in order of cost: empty while that is unknown, None if costs go up and down."""
    pairs = list(itertools.combinations((seen[place].cost for place in sorted(seen)), 2))
    rises = any(later > _NOISE * earlier for earlier, later in pairs)
    falls = any(earlier > _NOISE * later for earlier, later in pairs)
    if rises and falls:
        return None
    return list(range(size))[:: -1 if falls else 1] if rises or falls else []
