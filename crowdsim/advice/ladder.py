"""Settings of one strategy that differ in one number, and which of them are worth a run.

Along such a ladder, answers and accuracy rise together. So a setting that costs too much rules out
the dearer ones, and one that errs too much rules out the cheaper ones. Nothing is ruled out until
the costs show which end is the cheap one, nor at all if they go up and down.
"""

import itertools
import math
from collections.abc import Collection, Mapping, Sequence

from crowdsim.advice.goal import Candidate

Ladder = Sequence[Candidate]

#: Costs within this factor of each other may differ by chance.
_NOISE = 1.1
#: A step up the ladder is taken to add at least this part of what the step before it added.
_LEAST_STEP = 0.5


def next_rungs(
    size: int,
    costs: Mapping[int, float],
    too_dear: Collection[int],
    too_wrong: Collection[int],
    *,
    ceiling: float,
    is_favourite: bool = False,
) -> list[int]:
    """The places to run next, given those that have run. The cost of one that was stopped is inf.

    A ladder is climbed from its start if a dear setting would be stopped anyway, or if it is the
    favourite, whose cheap settings are likely to do. Otherwise its two ends go first.
    """
    has_ceiling = ceiling < math.inf
    from_below = has_ceiling or is_favourite
    untried = [place for place in range(size) if place not in costs]
    if (order := _cheapest_first(size, costs)) is None:
        return untried
    if not order:
        if not costs:
            return untried[: 1 + is_favourite] if from_below else sorted({0, size - 1})
        if {0, size - 1} <= set(too_dear):
            return []
        return untried[:1] if from_below and 0 not in too_dear else untried[-1:]
    start = max((n + 1 for n, place in enumerate(order) if place in too_wrong), default=0)
    stop = min((n for n, place in enumerate(order) if place in too_dear), default=size)
    if not (left := [n for n in range(start, stop) if order[n] not in costs]):
        return []
    below = [costs.get(place, math.inf) for place in order[max(left[0] - 2, 0) : left[0]]]
    if len(below) == 2 and ceiling < below[1] + _LEAST_STEP * (below[1] - below[0]) < math.inf:
        return []
    is_bracketed = any(costs.get(place, math.inf) < math.inf for place in order[left[-1] :])
    if left[0] > start or (has_ceiling and not is_bracketed):
        return [order[left[0]]]  # The one below came close, or those above may be stopped.
    is_top_open = left[-1] == size - 1 and not is_favourite
    return [order[left[-1] if is_top_open else left[len(left) // 2]]]


def _cheapest_first(size: int, costs: Mapping[int, float]) -> list[int] | None:
    """The places in that order; none while that is unknown, and None if there is no such order."""
    pairs = list(itertools.combinations((costs[place] for place in sorted(costs)), 2))
    rises = any(later > _NOISE * earlier for earlier, later in pairs)
    falls = any(earlier > _NOISE * later for earlier, later in pairs)
    if rises and falls:
        return None
    return list(range(size))[:: -1 if falls else 1] if rises or falls else []
