"""Whether gold tasks would help a job that has none: in cost, in error, or against attacks."""

from collections.abc import Sequence

from crowdsim.advice.attack_check import (
    SHORTLISTED,
    AttackCheck,
    miniature_for,
    run_attacks,
    variant_of,
)
from crowdsim.advice.candidate_policy import CandidatePolicy, PolicyFamily, strategy_of
from crowdsim.advice.evaluator import Evaluator
from crowdsim.advice.goal import Goal
from crowdsim.advice.measured_policy import MeasuredPolicy
from crowdsim.advice.policy_choice import Advice
from crowdsim.advice.race import Race
from crowdsim.advice.recommendation import AttackFigures, GoldFigures, policy_figures
from crowdsim.common.error_measure import mean_error
from crowdsim.common.errors import CrowdsimError
from crowdsim.common.statistics import defined, known_mean

_GOLD_TASKS = 50
#: A strategy that asks no gold in this many answers is taken not to use it.
_ANSWERS_TO_SHOW_GOLD = 300
#: Gold helps if it saves this share of the cost or of the error, or this much error under attack.
_LEAST_GAIN, _LEAST_GAIN_UNDER_ATTACK = 0.05, 0.05


def check_gold(advice: Advice, attack_check: AttackCheck) -> GoldFigures | None:
    """A policy with some gold, if that is clearly better in cost, in error or under attack."""
    testbed, best, goal = advice.testbed, advice.best, advice.goal
    if not testbed.can_add_gold(_GOLD_TASKS):
        return None

    def figures(measured: MeasuredPolicy, worst_attack: AttackFigures | None) -> GoldFigures:
        return {
            "tasks": _GOLD_TASKS,
            "worst_attack": worst_attack,
            **policy_figures(measured, goal, testbed.measure),
        }

    without_gold = advice.evaluator_of_best
    evaluator = without_gold.for_environment(without_gold.environment.with_gold(_GOLD_TASKS))
    screener = evaluator.for_environment(evaluator.environment.with_few_tasks())
    at_usual_pay = [family for family in advice.families if "pay" not in family[0]]
    price = best.cost / testbed.tasks / (best.series.mean("answers_per_task") or 1.0)
    gold_users = _strategies_using_gold(screener, at_usual_pay, price)
    families = [
        _around(best.policy, family) for family in at_usual_pay if strategy_of(family) in gold_users
    ]
    race = Race(screener, families, evaluator, confirms=False)
    if better := _clearly_better(race, goal, best):
        return figures(better, None)
    if not attack_check.findings["attacks"] or not goal.is_met(best, surely=False):
        return None
    # Gold may still defend the winner, or else the best policy that does use it.
    rival = best if best.policy["strategy"] in gold_users else race.winner()
    if rival is None or (worst := _worst_attack_if_milder(advice, attack_check, rival)) is None:
        return None
    defended = Race(screener, [[rival.policy]], evaluator, confirms=False).winner()
    return None if defended is None else figures(defended, worst)


def _worst_attack_if_milder(
    advice: Advice, attack_check: AttackCheck, rival: MeasuredPolicy
) -> AttackFigures | None:
    """The worst attack on the rival with gold, if it is clearly milder than the worst without."""
    attacks = attack_check.findings["attacks"]
    to_beat = mean_error(attacks[0]) - _LEAST_GAIN_UNDER_ATTACK
    if rival.error >= to_beat:
        return None
    full_size = attack_check.environment.with_gold(_GOLD_TASKS)
    shortlist, measure = list(map(variant_of, attacks[:SHORTLISTED])), advice.testbed.measure
    # One run can rule the rival out, but only the full measurement speaks for it.
    for environment, trial_runs in ((miniature_for(full_size, rival.policy), 1), (full_size, 0)):
        evaluator = advice.evaluator_of_best.for_environment(environment)
        try:
            worst = run_attacks(evaluator, rival.policy, measure, shortlist, trial_runs)[0]
        except CrowdsimError:  # A rival that cannot work in rounds is no defence for a job.
            return None
        if mean_error(worst) >= to_beat:
            return None
    return worst


def _around(winner: CandidatePolicy, family: PolicyFamily) -> PolicyFamily:
    """The winner and the settings next to it, or the whole family if the winner is not in it.

    If gold helps none of those settings, it helps none of their family.
    """
    if winner not in family:
        return family
    place = family.index(winner)
    return family[max(place - 1, 0) : place + 2]


def _strategies_using_gold(
    screener: Evaluator, families: Sequence[PolicyFamily], price: float
) -> set[str]:
    """The strategies whose first setting asks a gold task in one short run."""
    first_settings = {strategy_of(family): family[0] for family in reversed(families)}
    small = screener.for_environment(screener.environment.with_few_tasks(2 * _GOLD_TASKS))
    spending_limit = _ANSWERS_TO_SHOW_GOLD * price * small.scale
    first_runs = small.measure("probe", list(first_settings.values()), 1, spending_limit)
    return {
        measured.policy["strategy"] for measured in first_runs if measured.series.mean("gold_share")
    }


def _clearly_better(race: Race, goal: Goal, best: MeasuredPolicy) -> MeasuredPolicy | None:
    """The race's best policy, if it beats `best` by enough and their intervals do not overlap."""
    was_met = goal.is_met(best, surely=False)
    is_by_cost = goal.has_target and was_met
    race = race.with_max_cost((1 - _LEAST_GAIN) * best.cost) if is_by_cost else race
    if (rival := race.winner() or (None if was_met else race.nearest())) is None:
        return None
    with_gold, without = (
        measured.scaled_to_job(measured.row["cost"]) if is_by_cost else measured.row["error_rate"]
        for measured in (rival, best)
    )
    is_clear = defined(with_gold["high"]) < defined(without["low"])
    is_enough = known_mean(with_gold) < (1 - _LEAST_GAIN) * known_mean(without)
    return rival if is_clear and is_enough else None
