"""What cheaters would do to the winner, and whether gold would help."""

from collections.abc import Sequence
from typing import Any

from crowdsim.advice.contest import Contest
from crowdsim.advice.goal import Candidate, Tried
from crowdsim.advice.ground import Ground
from crowdsim.attacking import grid
from crowdsim.experiment.runner import unless_failed
from crowdsim.world.seeds import Seeds

_SHARE, _RETRIED, _RETRIALS = 0.3, 5, 3
_GOLD = 50
#: Gold helps if it saves this share of the cost or of the error, or so much error under attack.
_WORTH_SAYING, _WORTH_SAYING_UNDER_ATTACK = 0.05, 0.05

Attacked = dict[str, Any]


def under_attack(contest: Contest, policy: Candidate, rate: str) -> list[Attacked]:
    """Every default attack, as it is and fast, the most harmful first.

    Each is tried once. The worst few are then measured on other seeds, so luck is not reported.
    """
    first = _attacked(contest, policy, rate, None)
    found = [*_attacked(contest, policy, rate, first[:_RETRIED]), *first[_RETRIED:]]
    return sorted(found, key=lambda one: -one[rate]["mean"])


def _attacked(
    contest: Contest, policy: Candidate, rate: str, only: Sequence[Attacked] | None
) -> list[Attacked]:
    bench, seed = contest.bench, Seeds(contest.seed, 0).number("attacks", only is None) % 2**31
    replications = 1 if only is None else _RETRIALS
    planner = bench.planner([contest.limited(policy)], seed=seed, replications=replications)
    wanted = {(one["attack"], one["speed"]) for one in only or ()}
    names = grid.attack_names(planner, None)
    cells = [
        cell
        for cell in grid.attacked_cells(planner, planner.scenario, names, [_SHARE])
        if (attack := cell.scenario.attack)
        and (only is None or (attack.behavior, attack.speed) in wanted)
    ]
    rows = grid.stress_rows(unless_failed(bench.run(planner.plan(cells))))
    return [
        {
            **{key: row[key] for key in ("attack", "share", "speed")},
            rate: row["error_rate"],
            "cost": {end: value and value * contest.scale for end, value in row["cost"].items()},
        }
        for row in sorted(rows, key=lambda row: -row["error_rate"]["mean"])
    ]


def gold_help(
    ground: Ground,
    contest: Contest,
    entrants: Sequence[Candidate],
    best: Tried,
    attacks: Sequence[Attacked],
    rate: str,
) -> dict[str, Any] | None:
    """The best policy given some gold, if that is clearly better in cost, error or under attack."""
    if not ground.can_add_gold(_GOLD) or (helped := _best_with_gold(contest, entrants)) is None:
        return None
    goal, worst = contest.goal, None
    is_met, was_met = (goal.is_met(one, surely=False) for one in (helped, best))
    if attacks and is_met:
        arena = contest.on(ground.for_attacks.with_gold(_GOLD))
        worst = _attacked(arena, helped.policy, rate, attacks[:_RETRIED])[0]
    bar = attacks[0][rate]["mean"] - _WORTH_SAYING_UNDER_ATTACK if attacks else 0.0
    ours, theirs = (
        one.for_job("cost") if goal.has_target and was_met else one.row["error_rate"]
        for one in (helped, best)
    )
    is_better = ours["high"] < theirs["low"] and ours["mean"] < (1 - _WORTH_SAYING) * theirs["mean"]
    if (is_better and (is_met or not was_met)) or (worst and worst[rate]["mean"] < bar):
        return {"tasks": _GOLD, "tried": helped, "worst_attack": worst}
    return None


def _best_with_gold(contest: Contest, entrants: Sequence[Candidate]) -> Tried | None:
    """Among the strategies that turn out to use it."""
    goal, gilded = contest.goal, contest.on(contest.bench.with_gold(_GOLD))
    small = gilded.on(gilded.bench.small())
    samples = list({one["strategy"]: one for one in reversed(entrants)}.values())
    probe = small.on(small.bench.small(2 * _GOLD)).measure("probe", samples)
    users = {one.policy["strategy"] for one in probe if one.series.mean("gold_share")}
    screened = small.screen([one for one in entrants if one["strategy"] in users])
    hopeful = [one for one in screened if goal.is_met(one, surely=False)]
    chosen = min(hopeful or screened, key=goal.rank if hopeful else goal.shortfall, default=None)
    return chosen and next(iter(gilded.measure("heats", [chosen.policy])), None)
