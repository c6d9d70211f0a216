"""Candidate policies that pay more than the usual price, to finish in time or to finish at all."""

from collections.abc import Sequence

import attrs
import numpy as np

from crowdsim.advice.candidate_policy import FIXED_OVERLAP, Pay, PolicyFamily, strategy_of
from crowdsim.advice.evaluator import HIGHEST_RAISE, Evaluator
from crowdsim.advice.race import Race
from crowdsim.simulator.world.hidden_facts import World

#: The factors by which the pay is raised.
_RAISES = (1.25, 1.5, 2.0, 3.0, 4.0, 6.0, HIGHEST_RAISE)
_POLICIES_RAISED = 4


def can_pay_more(world: World) -> bool:
    """Whether anybody's work depends on the pay."""
    return any(worker.min_wage for worker in world.workers)


def better_paid_families(
    screener: Evaluator, families: Sequence[PolicyFamily], world: World
) -> list[PolicyFamily]:
    """The policies that do best when pay is no obstacle, each at every raise."""
    goal, top_pay = screener.goal, _raised_pay(world, HIGHEST_RAISE)
    untimed = attrs.evolve(goal, deadline=None, max_wait=None)
    at_top_pay: list[PolicyFamily] = [
        [{**policy, "pay": top_pay} for policy in family] for family in families
    ]
    # Each family races alone, since a dearer strategy may be in time at a lower pay.
    screened = [measured for family in at_top_pay for measured in Race(screener, [family]).screen()]
    in_time = sorted(filter(goal.is_near, screened), key=goal.rank)
    accurate = sorted(filter(untimed.is_near, screened), key=goal.shortfall)
    ranked = in_time or accurate or sorted(screened, key=goal.shortfall)
    # The best of each strategy too, since the cheapest settings may all be slow in the same way.
    by_strategy = {measured.policy["strategy"]: measured for measured in reversed(ranked)}
    best_of_each = sorted(by_strategy.values(), key=ranked.index)
    # The baselines too, or the winner would be compared with them at the highest pay alone.
    baselines = (
        Race(screener, [family], confirms=False).winner()
        for family in at_top_pay
        if strategy_of(family) == FIXED_OVERLAP
    )
    best = [*ranked[:_POLICIES_RAISED], *best_of_each[:_POLICIES_RAISED], *filter(None, baselines)]
    chosen = {repr(measured.policy): measured.policy for measured in best}
    raised: list[PolicyFamily] = [
        [{**policy, "pay": _raised_pay(world, factor)} for factor in _RAISES]
        for policy in chosen.values()
    ]
    rest = ([measured.policy] for measured in screened if repr(measured.policy) not in chosen)
    return [*raised, *rest]


def _raised_pay(world: World, factor: float) -> Pay:
    """Where each crowd has its own price, only those whose work depends on the pay get a raise."""
    prices: dict[str | None, list[float]] = {}
    for worker in world.workers:
        if not worker.is_model:
            prices.setdefault(worker.crowd, []).append(worker.price)
    sensitive = {worker.crowd for worker in world.workers if worker.min_wage}

    def raised(usual: Sequence[float]) -> float:
        return float(f"{factor * np.mean(usual):.3g}")

    if None in prices:
        return raised([price for usual in prices.values() for price in usual])
    return {crowd: raised(usual) for crowd, usual in prices.items() if crowd and crowd in sensitive}
