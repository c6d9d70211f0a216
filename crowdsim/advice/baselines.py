"""Comparing the recommended policy with the best simple ones: fixed overlap, and a cascade."""

from crowdsim.advice.candidate_policy import CASCADE, FIXED_OVERLAP, strategy_of
from crowdsim.advice.evaluator import Evaluator
from crowdsim.advice.goal import Goal
from crowdsim.advice.measured_policy import MeasuredPolicy
from crowdsim.advice.policy_choice import Advice
from crowdsim.advice.race import Race
from crowdsim.advice.recommendation import BaselineComparison, BaselineFigures, policy_figures
from crowdsim.common.statistics import Interval, transformed
from crowdsim.experiments.metrics.comparison import paired


def compare_with_baselines(advice: Advice) -> BaselineComparison:
    """The best of each simple kind of policy, and what the recommended one saves on it."""
    plain = _best_baseline(advice, FIXED_OVERLAP, advice.screener)
    aggregated = _best_baseline(advice, FIXED_OVERLAP, advice.screener, is_aggregated=True)
    has_crowds = len(advice.world.crowds) > 1
    cascade = _best_baseline(advice, CASCADE, advice.evaluator) if has_crowds else None
    return {
        "baseline": plain,
        "aggregated_baseline": aggregated,
        "cascade_baseline": cascade,
        "saving": plain["saving"] if plain else None,
    }


def _best_baseline(
    advice: Advice, strategy: str, evaluator: Evaluator, *, is_aggregated: bool = False
) -> BaselineFigures | None:
    families = [
        family
        for family in advice.families
        if strategy_of(family) == strategy and ("aggregator" in family[0]) == is_aggregated
    ]
    race = Race(advice.screener, families, evaluator, confirms=False)
    if (baseline := race.winner() or race.nearest()) is None:
        return None
    return {
        **policy_figures(baseline, advice.goal, advice.testbed.measure),
        "saving": _saving(advice.best, baseline, advice.goal),
    }


def _saving(best: MeasuredPolicy, baseline: MeasuredPolicy, goal: Goal) -> Interval | None:
    """The share of the baseline's cost that is saved; None unless both meet the same targets."""
    both_meet_it = all(goal.is_met(measured, surely=False) for measured in (best, baseline))
    if not (goal.has_target and both_meet_it and baseline.cost):
        return None

    def relative_costs(measured: MeasuredPolicy) -> dict[int, float]:
        return {
            replication: cost * measured.scale / baseline.cost
            for replication, cost in measured.series.values("cost").items()
            if cost is not None
        }

    # Only some runs are paired. They give the width, and all the runs give the middle.
    saving = paired(relative_costs(baseline), relative_costs(best))
    shift = 1 - best.cost / baseline.cost - (saving["mean"] or 0.0)
    return transformed(saving, lambda value: value + shift)
