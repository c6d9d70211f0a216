"""`crowdsim.recommend`."""

from collections.abc import Mapping
from typing import Any, Unpack

import numpy as np

from crowdsim import limits
from crowdsim.advice import evidence, outlook
from crowdsim.advice.candidates import Candidate, Contest, Entry, Goal, candidates
from crowdsim.advice.evidence import BASELINE
from crowdsim.advice.ground import REPLAY, Ground, is_scenario, of_file, of_scenario
from crowdsim.attacking import grid
from crowdsim.errors import InputError
from crowdsim.experiment.comparison import paired
from crowdsim.experiment.executors import Executor
from crowdsim.experiment.job import make_world
from crowdsim.experiment.runner import Progress, unless_failed
from crowdsim.labels.options import ReadOptions
from crowdsim.plugin.params import Bounds
from crowdsim.scenario.loading import load_scenario, naming

_MOST_ANSWERS = 40
_ATTACK_REPLICATIONS, _ATTACK_SHARE = 2, 0.3


def recommend(
    source: Any,
    *,
    target_error: float | None = None,
    budget: float | None = None,
    tasks: int | None = None,
    price: float | None = None,
    seed: int = 1,
    jobs: int | None = None,
    progress: Progress | None = None,
    **reading: Unpack[ReadOptions],
) -> dict[str, Any]:
    """The cheapest policy that meets `target_error`, or the most accurate within `budget`.

    `source` is a label file, a data frame or a scenario. `tasks` is the size of the real job and
    `price` the pay for an answer. `reachable` in the result says whether the goal was met; if not,
    the policy is the nearest of those tried. `error_range` is what to expect of the real job.
    `inspect` describes the other arguments.
    """
    Bounds(0, 1).check("--target-error", target_error)
    Bounds(above=0, at_most=limits.MONEY).check("--budget", budget)
    Bounds(1, 1e12).check("--tasks", tasks)
    Bounds(1e-6, 1e6).check("--price", price)
    if target_error is None and budget is None and is_scenario(source):
        target_error = load_scenario(source).target_error
    if target_error is None and budget is None:
        raise InputError("give --target-error, such as 0.05, or --budget")
    with Executor(jobs) as executor:
        if is_scenario(source):
            if any(reading.values()):
                raise InputError("a scenario names its columns and truth itself, in [trace]")
            with naming(source):
                ground = of_scenario(load_scenario(source), tasks, price, executor, progress)
        else:
            ground = of_file(source, reading, tasks, price or 1.0, seed, executor, progress)
        return advise(ground, target_error, budget, seed)


def advise(
    ground: Ground,
    target_error: float | None,
    budget: float | None,
    seed: int,
    *,
    attacks: bool = True,
) -> dict[str, Any]:
    planner = ground.bench.planner([{"strategy": BASELINE}])
    plan = planner.plan(planner.cells(planner.scenario))
    ground.bench.executor.check(plan)
    world = make_world(plan.cells[0], 0, planner.registry)
    prices = [person.price * (1 + planner.scenario.market.fee) for person in world.people]
    if not any(prices):
        raise InputError("no worker has a price, so no policy is cheaper than another")
    scale = ground.tasks / world.tasks.count
    goal = Goal(target_error, None if budget is None else budget / scale)
    allowance = min(round(_MOST_ANSWERS * max(prices) * world.tasks.count, 6), limits.MONEY)
    contest = Contest(ground.bench, goal, seed, allowance)
    cap = ground.pilot.overlap if ground.pilot and ground.basis == REPLAY else None
    screened = contest.screen(list(candidates(planner.registry, float(np.mean(prices)), cap)))
    best, plain, weighed = _finalists(contest, screened)
    policy, ours = best

    rate = "error_rate" if ground.measure == evidence.ERROR else "disagreement"
    level, expected = ours.mean("error_rate"), outlook.error_range(ground, ours)
    answers = ours.mean("answers_per_task") * world.tasks.count
    return {
        "format": 1,
        "read": ground.read,
        "basis": ground.basis,
        "measure": ground.measure,
        "target_error": target_error,
        "budget": budget,
        "tasks": ground.tasks,
        "price": round(ours.mean("cost") / answers, 9) if answers else None,
        "tried": len(screened),
        "most_answers": cap,
        **_figures(best, goal, scale, rate),
        "error_range": expected,
        "guess_error": ours.mean("guess_error"),
        "baseline": _figures(plain, goal, scale, rate),
        "saving": _saving(best, plain, goal),
        "aggregated_baseline": weighed
        and {**_figures(weighed, goal, scale, rate), "saving": _saving(best, weighed, goal)},
        "attacks": _under_attack(ground, policy, contest.budget * scale, seed, rate)
        if attacks
        else [],
        "fits": ground.misfit is None,
        "pilot_margin": max(expected["high"] - level, level - expected["low"])
        if ground.pilot
        else None,
        "tasks_to_check": ground.pilot.tasks_to_check(level) if ground.pilot else None,
        "warnings": list(outlook.warnings(ground, ours, target_error, world.tasks.count)),
    }


def _finalists(contest: Contest, screened: list[Entry]) -> tuple[Entry, Entry, Entry | None]:
    """The winner, and the best fixed overlap with a plain majority and with an aggregator."""
    fixed = [entry for entry in screened if entry[0]["strategy"] == BASELINE]
    best = contest.winner(screened)
    plain = contest.winner([entry for entry in fixed if "aggregator" not in entry[0]])
    weighed = contest.winner([entry for entry in fixed if "aggregator" in entry[0]])
    if best is None or plain is None:
        raise InputError(f"no policy finished within {_MOST_ANSWERS} answers a task in this world")
    goal = contest.goal
    sure = [one for one in (plain, weighed, best) if one and goal.is_met(one[1], surely=True)]
    return min(sure, key=lambda entry: goal.rank(entry[1]), default=best), plain, weighed


def _saving(ours: Entry, baseline: Entry, goal: Goal) -> dict[str, float | None] | None:
    """The share of the baseline's cost; only where both meet the same target."""
    if goal.error is None or not all(goal.is_met(one[1], surely=False) for one in (ours, baseline)):
        return None
    saved, cost = (
        paired(baseline[1].values("cost"), ours[1].values("cost")),
        baseline[1].mean("cost"),
    )
    return _scaled(saved, 1 / cost) if cost else None


def _scaled(metric: Mapping[str, Any], factor: float) -> dict[str, float | None]:
    return {end: None if value is None else value * factor for end, value in metric.items()}


def _figures(entry: Entry, goal: Goal, scale: float, rate: str) -> dict[str, Any]:
    policy, row = entry[0], entry[1].row()
    return {
        "reachable": goal.is_met(entry[1], surely=False),
        "strategy": policy["strategy"],
        "params": policy["params"],
        "aggregator": policy.get("aggregator"),
        rate: row["error_rate"],
        "answers_per_task": row["answers_per_task"],
        "cost": _scaled(row["cost"], scale),
        "coverage": row["coverage"],
    }


def _under_attack(
    ground: Ground, policy: Candidate, budget: float, seed: int, rate: str
) -> list[dict[str, Any]]:
    """Every default attack, as it is and fast, the most harmful first."""
    bench = ground.for_attacks()
    scale = ground.tasks / bench.tasks
    entrant = {**policy, "budget": min(budget / scale, limits.MONEY)}
    planner = bench.planner([entrant], seed=seed, replications=_ATTACK_REPLICATIONS)
    names = grid.attack_names(planner, None)
    cells = grid.attacked_cells(planner, planner.scenario, names, [_ATTACK_SHARE])
    rows = [
        row
        for row in grid.stress_rows(unless_failed(bench.run(planner.plan(cells))))
        if row["attack"]
    ]
    return [
        {
            "attack": row["attack"],
            "share": row["share"],
            "speed": row["speed"],
            rate: row["error_rate"],
            "cost": _scaled(row["cost"], scale),
        }
        for row in sorted(rows, key=lambda row: -row["error_rate"]["mean"])
    ]
