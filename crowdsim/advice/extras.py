"""What cheaters would do to the winner, and whether gold would help."""

from collections.abc import Sequence
from typing import Any

from crowdsim.advice.contest import Contest
from crowdsim.advice.goal import Candidate, Tried
from crowdsim.advice.ground import Ground
from crowdsim.attacking import grid
from crowdsim.experiment.runner import unless_failed

_REPLICATIONS, _SHARE = 2, 0.3
_GOLD, _ATTACKS_RETRIED = 50, 2
#: Gold helps if it saves this share of the cost or of the error, or so much error under attack.
_WORTH_SAYING, _WORTH_SAYING_UNDER_ATTACK = 0.05, 0.05


def under_attack(
    contest: Contest, policy: Candidate, rate: str, names: Sequence[str] | None = None
) -> list[dict[str, Any]]:
    """Every default attack, as it is and fast, the most harmful first."""
    bench = contest.bench
    planner = bench.planner(
        [contest.limited(policy)], seed=contest.seed, replications=_REPLICATIONS
    )
    cells = grid.attacked_cells(
        planner, planner.scenario, grid.attack_names(planner, names), [_SHARE]
    )
    rows = grid.stress_rows(unless_failed(bench.run(planner.plan(cells))))
    scale = contest.tasks / bench.tasks
    return [
        {
            **{key: row[key] for key in ("attack", "share", "speed")},
            rate: row["error_rate"],
            "cost": {end: value * scale for end, value in row["cost"].items()},
        }
        for row in sorted(rows, key=lambda row: -row["error_rate"]["mean"])
        if row["attack"]
    ]


def gold_help(
    ground: Ground,
    contest: Contest,
    entrants: Sequence[Candidate],
    best: Tried,
    attacks: Sequence[dict[str, Any]],
    rate: str,
) -> dict[str, Any] | None:
    """The best policy given some gold, if that is clearly better in cost, error or under attack."""
    if not ground.can_add_gold(_GOLD):
        return None
    goal, gilded = contest.goal, contest.on(contest.bench.with_gold(_GOLD))
    small = gilded.on(gilded.bench.small())
    samples = list({one["strategy"]: one for one in reversed(entrants)}.values())
    probe = small.on(small.bench.small(2 * _GOLD)).measure("screen", samples)
    users = {one.policy["strategy"] for one in probe if one.series.mean("gold_share")}
    screened = small.screen([one for one in entrants if one["strategy"] in users])
    if (helped := gilded.winner(screened)) is None:
        return None
    is_met, was_met = (goal.is_met(one, surely=False) for one in (helped, best))
    worst, is_safer = None, False
    if attacks and is_met:
        names = list(dict.fromkeys(one["attack"] for one in attacks))[:_ATTACKS_RETRIED]
        arena = contest.on(ground.for_attacks().with_gold(_GOLD))
        if under_attack(arena, helped.policy, rate, names)[0][rate]["mean"] < _bar(attacks, rate):
            worst = under_attack(arena, helped.policy, rate)[0]
            is_safer = worst[rate]["mean"] < _bar(attacks, rate)
    metric = "cost" if goal.has_target and was_met else "error_rate"
    ours, theirs = (
        one.for_job(metric) if metric == "cost" else one.row[metric] for one in (helped, best)
    )
    is_better = (is_met or not was_met) and (
        ours["high"] < theirs["low"] and ours["mean"] < (1 - _WORTH_SAYING) * theirs["mean"]
    )
    if not (is_better or is_safer):
        return None
    return {"tasks": _GOLD, "tried": helped, "worst_attack": worst}


def _bar(attacks: Sequence[dict[str, Any]], rate: str) -> float:
    return float(attacks[0][rate]["mean"] - _WORTH_SAYING_UNDER_ATTACK)
