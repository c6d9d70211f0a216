"""What cheaters would do to the winner, and whether gold would help."""

from collections.abc import Collection, Sequence
from typing import Any

from crowdsim.advice.contest import Contest
from crowdsim.advice.goal import Candidate, Tried
from crowdsim.advice.ground import Ground
from crowdsim.advice.ladder import Ladder
from crowdsim.advice.race import Race
from crowdsim.attacking import grid
from crowdsim.experiment.runner import unless_failed
from crowdsim.world.seeds import Seeds

SHORTLISTED = 4
_SHARE, _TRIED_SLOW = 0.3, 2
#: An attack is run until about so many tasks have been labelled under it.
_TASKS_ATTACKED, _MOST_RUNS = 1000, 3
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


def under_attack(contest: Contest, policy: Candidate, rate: str) -> list[Attacked]:
    """The most harmful of the default attacks, and then the rest.

    Each is tried once on a miniature of the job, to choose the few that are measured at full size.
    Those get other seeds, so that luck is not reported.
    """
    trial = contest.on(contest.bench.miniature())
    planner = trial.bench.planner([policy])
    attacks = grid.default_attacks(planner, grid.attack_names(planner, None), [_SHARE])
    variants = [(str(attack.behavior), attack.speed) for attack in attacks]
    slow = [(name, 1.0) for name, speed in variants if speed == grid.FAST]

    def tried(only: Collection[Variant]) -> list[Attacked]:
        return _attacked(trial, policy, rate, only, is_trial=True)

    # Speed helps a cheater, unless the policy watches for it. A few slow attacks show if it does.
    found = tried(set(variants) - set(slow))
    fast = {one["attack"]: one[rate]["mean"] for one in found if one["speed"] == grid.FAST}
    found += (controls := tried([(name, 1.0) for name in fast][:_TRIED_SLOW]))
    if any(one[rate]["mean"] >= fast[one["attack"]] for one in controls):
        found += tried(set(slow) - set(map(_variant, controls)))
    found.sort(key=lambda one: -one[rate]["mean"])
    worst = list(map(_variant, found[:SHORTLISTED]))
    return [*_attacked(contest, policy, rate, worst), *found[SHORTLISTED:]]


def _attacked(
    contest: Contest,
    policy: Candidate,
    rate: str,
    only: Collection[Variant],
    *,
    is_trial: bool = False,
) -> list[Attacked]:
    """The most harmful first."""
    bench, seed = contest.bench, Seeds(contest.seed, 0).number("attacks", is_trial) % 2**31
    runs = 1 if is_trial else min(max(round(_TASKS_ATTACKED / bench.tasks), 1), _MOST_RUNS)
    planner = bench.planner([contest.limited(policy)], seed=seed, replications=runs)
    attacks = grid.default_attacks(planner, sorted({name for name, _ in only}), [_SHARE])
    cells = grid.attacked_cells(planner, (x for x in attacks if (x.behavior, x.speed) in only))
    rows = grid.stress_rows(unless_failed(bench.run(planner.plan(cells)))) if cells else []
    return [
        {
            **{key: row[key] for key in ("attack", "share", "speed")},
            rate: row["error_rate"],
            "cost": {end: value and value * contest.scale for end, value in row["cost"].items()},
            "simulated_tasks": bench.tasks,
        }
        for row in sorted(rows, key=lambda row: -row["error_rate"]["mean"])
    ]


def gold_help(
    ground: Ground,
    contest: Contest,
    ladders: Sequence[Ladder],
    best: Tried,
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
    bench, shortlist = (
        ground.for_attacks.with_gold(_GOLD),
        list(map(_variant, attacks[:SHORTLISTED])),
    )
    for arena, is_trial in ((bench.miniature(), True), (bench, False)):
        worst = _attacked(contest.on(arena), rival.policy, rate, shortlist, is_trial=is_trial)[0]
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
