"""What cheaters would do to the winner, and whether gold would help."""

import warnings
from collections.abc import Collection, Iterable, Sequence
from typing import Any

import attrs

from crowdsim.advice.goal import Candidate, Tried
from crowdsim.advice.measurements import Contest
from crowdsim.advice.parameter_search import Ladder
from crowdsim.advice.pilot import Bench
from crowdsim.advice.race import Race
from crowdsim.advice.testbed import Ground
from crowdsim.common import limits
from crowdsim.common.errors import CrowdsimError, RunError
from crowdsim.common.seeds import Seeds
from crowdsim.experiments.metrics.series import series_of
from crowdsim.experiments.runner import unless_failed
from crowdsim.experiments.stress import attack_grid
from crowdsim.plugin_api.strategy import Strategy

SHORTLISTED = 4
_SHARE, _TRIED_SLOW = 0.3, 2
#: An attack is run until about so many tasks have been labelled under it, and never only once.
_TASKS_ATTACKED, _LEAST_RUNS, _MOST_RUNS = 1000, 2, 3
#: A ring captures a job wholly or not at all, so it is measured however well its trial went.
_RING = ("sybil-ring", attack_grid.FAST)
_FAR_PAST, _ROUNDS_ON_TRIAL = 2, 5
_GOLD = 50
#: A strategy that asks no gold in so many answers is taken not to use it.
_ANSWERS_TO_SHOW_GOLD = 300
#: Gold helps if it saves this share of the cost or of the error, or so much error under attack.
_WORTH_SAYING, _WORTH_SAYING_UNDER_ATTACK = 0.05, 0.05

Attacked = dict[str, Any]
#: A behavior, and its speed.
Variant = tuple[str, float]


def _variant(attacked: Attacked) -> Variant:
    return attacked["attack"], attacked["speed"]


def attacked_where_run(
    contest: Contest, policy: Candidate, rate: str, *, in_job: bool
) -> tuple[Bench, list[Attacked]]:
    """The bench that the attacks were run on, and the attacks.

    A job enforces neither a strategy's admission rules nor its blocks, so even advice for a market
    is attacked in rounds: as many as it takes, which is how `job start` runs it.
    """
    market = contest.bench
    if in_job and not (market.rounds or market.world.get("arrivals")):
        job = market.in_rounds(limits.ROUNDS)
        try:
            return job, under_attack(contest.on(job), policy, rate)
        except RunError as error:
            warnings.warn(f"the policy failed in a simulated job: {error}", stacklevel=2)
    return market, under_attack(contest, policy, rate)


def under_attack(contest: Contest, policy: Candidate, rate: str) -> list[Attacked]:
    """The most harmful of the default attacks, and then the rest.

    Each is tried on a miniature of the job, to choose the few that are measured at full size.
    Those get other seeds, so that luck is not reported.
    """
    trial = contest.on(_miniature(contest.bench, policy))
    planner = trial.bench.planner([policy])
    attacks = attack_grid.default_attacks(
        planner, attack_grid.attack_names(planner, None), [_SHARE]
    )
    variants = [(str(attack.behavior), attack.speed) for attack in attacks]
    slow = [(name, 1.0) for name, speed in variants if speed == attack_grid.FAST]

    def tried(only: Collection[Variant]) -> list[Attacked]:
        return _attacked(trial, policy, rate, only, trial_runs=_LEAST_RUNS)

    # Speed helps a cheater, unless the policy watches for it. A few slow attacks show if it does.
    found = tried(set(variants) - set(slow))
    fast = {one["attack"]: one[rate]["mean"] for one in found if one["speed"] == attack_grid.FAST}
    found += (controls := tried([(name, 1.0) for name in fast][:_TRIED_SLOW]))
    if any(one[rate]["mean"] >= fast[one["attack"]] for one in controls):
        found += tried(set(slow) - set(map(_variant, controls)))
    trials = {_variant(one): one for one in sorted(found, key=lambda one: -one["worst_run"])}
    worst = _attacked(contest, policy, rate, {*list(trials)[:SHORTLISTED], _RING} & trials.keys())
    for one in worst:
        if (first := trials.pop(_variant(one)))["simulated_tasks"] == one["simulated_tasks"]:
            one["worst_run"] = max(one["worst_run"], first["worst_run"])
    return [*worst, *_by_harm(trials.values(), rate)]


def _miniature(bench: Bench, policy: Candidate) -> Bench:
    """With few rounds too, if the job has no limit and the strategy plans for the rounds left."""
    strategy = bench.planner([policy]).registry.find("strategy", policy["strategy"]).cls
    is_shortened = (
        bench.rounds == limits.ROUNDS and strategy.between_rounds is not Strategy.between_rounds
    )
    return (bench.in_rounds(_ROUNDS_ON_TRIAL) if is_shortened else bench).miniature()


def _by_harm(attacks: Iterable[Attacked], rate: str) -> list[Attacked]:
    return sorted(attacks, key=lambda one: -one[rate]["mean"])


def _attacked(
    contest: Contest, policy: Candidate, rate: str, only: Collection[Variant], trial_runs: int = 0
) -> list[Attacked]:
    """The most harmful first. With `trial_runs`, on seeds that no full measurement uses."""
    bench, seeds = contest.bench, Seeds(contest.seed, 0)
    runs = trial_runs or min(max(round(_TASKS_ATTACKED / bench.tasks), _LEAST_RUNS), _MOST_RUNS)
    planner = bench.planner([contest.limited(policy)], replications=runs)
    cells = []
    attacks = attack_grid.default_attacks(planner, sorted({name for name, _ in only}), [_SHARE])
    for attack in (one for one in attacks if (one.behavior, one.speed) in only):
        # Each has its own seeds, or one lucky crowd would hide every attack of a kind.
        seed = seeds.number("attacks", bool(trial_runs), str(attack.behavior)) % 2**31
        cells += [
            attrs.evolve(cell, scenario=attrs.evolve(cell.scenario, seed=seed))
            for cell in attack_grid.attacked_cells(planner, [attack])
        ]
    records = unless_failed(bench.run(planner.plan(cells))) if cells else []
    found = (
        {
            **{key: row[key] for key in ("attack", "share", "speed")},
            rate: row["error_rate"],
            "worst_run": max(error or 0.0 for error in series.values("error_rate").values()),
            "cost": {end: value and value * contest.scale for end, value in row["cost"].items()},
            "simulated_tasks": bench.tasks,
        }
        for row, series in zip(attack_grid.stress_rows(records), series_of(records), strict=True)
    )
    return _by_harm(found, rate)


def breaking(attacks: Sequence[Attacked], rate: str, limit: float) -> Attacked | None:
    """The worst attack at full size that errs past the limit on average, or far past it once."""
    over = (
        one
        for one in attacks
        if one["simulated_tasks"] == attacks[0]["simulated_tasks"]
        and (one[rate]["mean"] > limit or one["worst_run"] > _FAR_PAST * limit)
    )
    return max(over, key=lambda one: one["worst_run"], default=None)


def gold_help(
    ground: Ground,
    contest: Contest,
    ladders: Sequence[Ladder],
    best: Tried,
    attacked: Bench,
    attacks: Sequence[Attacked],
    rate: str,
) -> dict[str, Any] | None:
    """A policy with some gold, if that is clearly better in cost, in error or under attack."""
    if not ground.can_add_gold(_GOLD):
        return None
    goal, gilded = contest.goal, contest.on(contest.bench.with_gold(_GOLD))
    quick = gilded.on(gilded.bench.small())
    users = _users_of_gold(quick, ladders, best.cost / ground.tasks / _answers(best))
    own = [_around(best.policy, ladder) for ladder in ladders if ladder[0]["strategy"] in users]
    race = Race(quick, own, gilded, has_final=False)
    if helped := _plainly_better(race, contest, best):
        return {"tasks": _GOLD, "tried": helped, "worst_attack": None}
    if not attacks or not goal.is_met(best, surely=False):
        return None
    # Gold may still defend the winner, or else the best policy that does use it.
    rival = best if best.policy["strategy"] in users else race.winner()
    bar = attacks[0][rate]["mean"] - _WORTH_SAYING_UNDER_ATTACK
    if rival is None or rival.error >= bar:
        return None
    bench, shortlist = attacked.with_gold(_GOLD), list(map(_variant, attacks[:SHORTLISTED]))
    # One run can rule the rival out, but only the full measurement speaks for it.
    for arena, trial_runs in ((_miniature(bench, rival.policy), 1), (bench, 0)):
        try:
            worst = _attacked(contest.on(arena), rival.policy, rate, shortlist, trial_runs)[0]
        except CrowdsimError:  # A rival that cannot work in rounds is no defence for a job.
            return None
        if worst[rate]["mean"] >= bar:
            return None
    helped = Race(quick, [[rival.policy]], gilded, has_final=False).winner()
    return None if helped is None else {"tasks": _GOLD, "tried": helped, "worst_attack": worst}


def _around(policy: Candidate, ladder: Ladder) -> Ladder:
    """If gold does not help the winner or the settings next to it, it helps none of its ladder."""
    if policy not in ladder:
        return ladder
    place = ladder.index(policy)
    return ladder[max(place - 1, 0) : place + 2]


def _answers(tried: Tried) -> float:
    return tried.series.mean("answers_per_task") or 1.0


def _users_of_gold(contest: Contest, ladders: Sequence[Ladder], price: float) -> set[str]:
    samples = list({one[0]["strategy"]: one[0] for one in reversed(ladders)}.values())
    small = contest.on(contest.bench.small(2 * _GOLD))
    probed = small.measure("probe", samples, 1, _ANSWERS_TO_SHOW_GOLD * price * small.scale)
    return {one.policy["strategy"] for one in probed if one.series.mean("gold_share")}


def _plainly_better(race: Race, contest: Contest, best: Tried) -> Tried | None:
    goal = contest.goal
    was_met = goal.is_met(best, surely=False)
    by_cost = goal.has_target and was_met
    race = race.under((1 - _WORTH_SAYING) * best.cost) if by_cost else race
    if (helped := race.winner() or (None if was_met else race.nearest())) is None:
        return None
    ours, theirs = (
        one.for_job("cost") if by_cost else one.row["error_rate"] for one in (helped, best)
    )
    is_better = ours["high"] < theirs["low"] and ours["mean"] < (1 - _WORTH_SAYING) * theirs["mean"]
    return helped if is_better else None
