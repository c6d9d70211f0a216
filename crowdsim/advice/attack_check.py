"""The attack check: a quick stress test of what cheaters would do to the recommended policy."""

import warnings
from collections.abc import Collection, Iterable, Sequence

import attrs

from crowdsim.advice import forecast
from crowdsim.advice.candidate_policy import CandidatePolicy
from crowdsim.advice.environment import Environment
from crowdsim.advice.evaluator import Evaluator
from crowdsim.advice.policy_choice import Advice
from crowdsim.advice.recommendation import AttackFigures, AttackFindings
from crowdsim.common import limits
from crowdsim.common.error_measure import ErrorMeasure, error_entry, mean_error
from crowdsim.common.errors import RunError
from crowdsim.common.seeds import Seeds
from crowdsim.common.statistics import transformed
from crowdsim.experiments.metrics.series import series_of
from crowdsim.experiments.runner import unless_failed
from crowdsim.experiments.stress import attack_grid
from crowdsim.plugin_api.strategy import Strategy

#: An attack's behavior, and its speed.
AttackVariant = tuple[str, float]

#: This many of the worst attacks on the miniature are measured at full size, and printed.
SHORTLISTED = 4
#: The share of the accounts that cheat.
_SHARE = 0.3
#: This many of the worst fast attacks are also tried at normal speed.
_TRIED_SLOW = 2
#: An attack is run until about this many tasks have been labelled under it, and never only once.
_TASKS_ATTACKED, _LEAST_RUNS, _MOST_RUNS = 1000, 2, 3
#: A ring captures a job wholly or not at all, so it is measured however well its screening went.
_FAST_RING = ("sybil-ring", attack_grid.FAST_SPEED)
#: A single run breaks the policy if its error is this many times the limit.
_FAR_PAST = 2
_ROUNDS_IN_MINIATURE = 5


@attrs.frozen
class AttackCheck:
    """What the attacks did, and the environment in which they were run."""

    findings: AttackFindings
    environment: Environment


def check_attacks(advice: Advice, *, in_job: bool) -> AttackCheck:
    """Attack the best policy. With `in_job`, it runs as `job start` would run it."""
    testbed, goal = advice.testbed, advice.goal
    evaluator = advice.evaluator_of_best.for_environment(testbed.attack_environment)
    environment, attacks = _in_job_or_market(
        evaluator, advice.best.policy, testbed.measure, in_job=in_job
    )
    # A policy that misses its target with no cheaters is not broken by them.
    target = attack_grid.DEFAULT_MAX_ERROR if goal.error is None else goal.error
    limit = max(target, forecast.error_range(testbed, advice.best)["high"])
    findings: AttackFindings = {
        "attacks": attacks,
        "attacks_in_job": environment.rounds is not None,
        "broken_by": _breaking_attack(attacks, limit),
    }
    return AttackCheck(findings, environment)


def _in_job_or_market(
    evaluator: Evaluator, policy: CandidatePolicy, measure: ErrorMeasure, *, in_job: bool
) -> tuple[Environment, list[AttackFigures]]:
    """The environment in which the attacks were run, and their figures.

    A job enforces neither a strategy's admission rules nor its blocks, so even advice for a market
    is attacked in rounds: as many as it takes, which is how `job start` runs it.
    """
    market = evaluator.environment
    if in_job and not (market.rounds or market.is_stream):
        job = market.in_rounds(limits.ROUNDS)
        try:
            return job, try_all_attacks(evaluator.for_environment(job), policy, measure)
        except RunError as error:
            warnings.warn(f"the policy failed in a simulated job: {error}", stacklevel=2)
    return market, try_all_attacks(evaluator, policy, measure)


def try_all_attacks(
    evaluator: Evaluator, policy: CandidatePolicy, measure: ErrorMeasure
) -> list[AttackFigures]:
    """The most harmful of the default attacks, and then the rest.

    Each is *screened* on a miniature of the job, to choose the few that are measured at full size.
    Those get other seeds, so that luck is not reported.
    """
    miniature = evaluator.for_environment(miniature_for(evaluator.environment, policy))
    screenings = sorted(
        _screen_attacks(miniature, policy, measure), key=lambda screening: -screening["worst_run"]
    )
    by_variant = {variant_of(screening): screening for screening in screenings}
    shortlist = {*list(by_variant)[:SHORTLISTED], _FAST_RING} & by_variant.keys()
    worst = run_attacks(evaluator, policy, measure, shortlist)
    for attack in worst:
        screening = by_variant.pop(variant_of(attack))
        if screening["simulated_tasks"] == attack["simulated_tasks"]:
            attack["worst_run"] = max(attack["worst_run"], screening["worst_run"])
    return [*worst, *_most_harmful_first(by_variant.values())]


def _screen_attacks(
    miniature: Evaluator, policy: CandidatePolicy, measure: ErrorMeasure
) -> list[AttackFigures]:
    """Every attack at speed, and at normal speed too if that may be worse for this policy."""
    planner = miniature.environment.planner([policy])
    names = attack_grid.attack_names(planner, None)
    attacks = attack_grid.default_attacks(planner, names, [_SHARE])
    variants = [(str(attack.behavior), attack.speed) for attack in attacks]
    slow = [(name, 1.0) for name, speed in variants if speed == attack_grid.FAST_SPEED]

    def run(chosen: Collection[AttackVariant]) -> list[AttackFigures]:
        return run_attacks(miniature, policy, measure, chosen, trial_runs=_LEAST_RUNS)

    # Speed helps a cheater, unless the policy watches for it. A few slow attacks show if it does.
    screenings = run(set(variants) - set(slow))
    error_when_fast = {
        screening["attack"]: mean_error(screening)
        for screening in screenings
        if screening["speed"] == attack_grid.FAST_SPEED
    }
    slowed = run([(name, 1.0) for name in error_when_fast][:_TRIED_SLOW])
    screenings += slowed
    if any(mean_error(screening) >= error_when_fast[screening["attack"]] for screening in slowed):
        screenings += run(set(slow) - set(map(variant_of, slowed)))
    return screenings


def variant_of(attack: AttackFigures) -> AttackVariant:
    return attack["attack"], attack["speed"]


def miniature_for(environment: Environment, policy: CandidatePolicy) -> Environment:
    """A miniature, with few rounds too if they have no limit and the strategy plans for them."""
    strategy = environment.planner([policy]).registry.find("strategy", policy["strategy"]).cls
    plans_for_rounds = strategy.between_rounds is not Strategy.between_rounds
    if environment.rounds == limits.ROUNDS and plans_for_rounds:
        environment = environment.in_rounds(_ROUNDS_IN_MINIATURE)
    return environment.miniature()


def _most_harmful_first(attacks: Iterable[AttackFigures]) -> list[AttackFigures]:
    return sorted(attacks, key=lambda attack: -mean_error(attack))


def run_attacks(
    evaluator: Evaluator,
    policy: CandidatePolicy,
    measure: ErrorMeasure,
    variants: Collection[AttackVariant],
    trial_runs: int = 0,
) -> list[AttackFigures]:
    """The policy's figures under each of these attacks, the most harmful first.

    With `trial_runs`, each gets that many runs, on seeds that no full measurement uses.
    """
    environment, seeds = evaluator.environment, Seeds(evaluator.seed, 0)
    full_runs = min(max(round(_TASKS_ATTACKED / environment.tasks), _LEAST_RUNS), _MOST_RUNS)
    planner = environment.planner(
        [evaluator.with_budget(policy)], replications=trial_runs or full_runs
    )
    cells = []
    names = sorted({name for name, _ in variants})
    for attack in attack_grid.default_attacks(planner, names, [_SHARE]):
        if (attack.behavior, attack.speed) not in variants:
            continue
        # Each has its own seeds, or one lucky crowd would hide every attack of a kind.
        seed = seeds.number("attacks", bool(trial_runs), str(attack.behavior)) % 2**31
        cells += [
            attrs.evolve(cell, scenario=attrs.evolve(cell.scenario, seed=seed))
            for cell in attack_grid.attacked_cells(planner, [attack])
        ]
    records = unless_failed(environment.run(planner.plan(cells))) if cells else []
    return _most_harmful_first(
        {
            "attack": str(row["attack"]),
            "share": row["share"],
            "speed": row["speed"],
            **error_entry(measure, row["error_rate"]),
            "worst_run": max(error or 0.0 for error in series.values("error_rate").values()),
            "cost": transformed(row["cost"], lambda cost: cost and cost * evaluator.scale),
            "simulated_tasks": environment.tasks,
        }
        for row, series in zip(attack_grid.stress_rows(records), series_of(records), strict=True)
    )


def _breaking_attack(attacks: Sequence[AttackFigures], limit: float) -> AttackFigures | None:
    """The worst attack at full size that errs past the limit on average, or far past it once."""
    breaking = (
        attack
        for attack in attacks
        if attack["simulated_tasks"] == attacks[0]["simulated_tasks"]
        and (mean_error(attack) > limit or attack["worst_run"] > _FAR_PAST * limit)
    )
    return max(breaking, key=lambda attack: attack["worst_run"], default=None)
