"""Paying more, to meet a deadline."""

from collections.abc import Sequence

import attrs
import numpy as np

from crowdsim.advice.measurements import HIGHEST_RAISE, Contest
from crowdsim.advice.parameter_search import Ladder
from crowdsim.advice.pilot import BASELINE
from crowdsim.advice.race import Race
from crowdsim.simulator.world.hidden_facts import World

_RAISES = (1.25, 1.5, 2.0, 3.0, 4.0, 6.0, HIGHEST_RAISE)
_POLICIES_RAISED = 4


def can_pay_more(world: World) -> bool:
    """Whether anybody's work depends on the pay."""
    return any(facts.min_wage for facts in world.people)


def better_paid(contest: Contest, ladders: Sequence[Ladder], world: World) -> list[Ladder]:
    """The policies that do best when pay is no obstacle, each at every raise."""
    goal, top = contest.goal, _pay(world, HIGHEST_RAISE)
    untimed = attrs.evolve(goal, deadline=None, max_wait=None)
    at_top = [[{**one, "pay": top} for one in ladder] for ladder in ladders]
    # Each ladder races alone, since a dearer strategy may be in time at a lower pay.
    rich = [one for ladder in at_top for one in Race(contest, [ladder]).screen()]
    in_time = sorted(filter(goal.is_near, rich), key=goal.rank)
    accurate = sorted(filter(untimed.is_near, rich), key=goal.shortfall)
    # One of each strategy first, since the cheapest settings may all be slow in the same way.
    ranked = in_time or accurate or sorted(rich, key=goal.shortfall)
    firsts = list({one.policy["strategy"]: one for one in reversed(ranked)}.values())
    firsts.sort(key=ranked.index)
    # The baselines too, or the winner would be compared with them at the highest pay alone.
    fixed = (Race(contest, [x], has_final=False) for x in at_top if x[0]["strategy"] == BASELINE)
    baselines = filter(None, map(Race.winner, fixed))
    best = [*ranked[:_POLICIES_RAISED], *firsts[:_POLICIES_RAISED], *baselines]
    chosen = {repr(one.policy): one.policy for one in best}
    raised = [[{**one, "pay": _pay(world, x)} for x in _RAISES] for one in chosen.values()]
    return [*raised, *([one.policy] for one in rich if repr(one.policy) not in chosen)]


def _pay(world: World, factor: float) -> float | dict[str, float]:
    """Only for the crowds whose work depends on it, where each has a price of its own."""
    prices: dict[str | None, list[float]] = {}
    for facts in (facts for facts in world.people if not facts.is_model):
        prices.setdefault(facts.crowd, []).append(facts.price)
    moved = {facts.crowd for facts in world.people if facts.min_wage}

    def raised(own: Sequence[float]) -> float:
        return float(f"{factor * np.mean(own):.3g}")

    if None in prices:
        return raised([price for own in prices.values() for price in own])
    return {crowd: raised(own) for crowd, own in prices.items() if crowd and crowd in moved}
