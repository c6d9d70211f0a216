"""`crowdsim.recommend`."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Unpack

import attrs
import numpy as np

from crowdsim import limits
from crowdsim.advice import evidence, extras, outlook, paying
from crowdsim.advice.candidates import candidates
from crowdsim.advice.contest import Contest
from crowdsim.advice.displays import Recommendation
from crowdsim.advice.evidence import BASELINE
from crowdsim.advice.goal import Goal, Tried, class_targets, seconds_of
from crowdsim.advice.ground import Ground, is_scenario, of_file, of_scenario
from crowdsim.advice.ladder import Ladder
from crowdsim.advice.pilot import claim_output
from crowdsim.advice.policy_file import policy_text
from crowdsim.advice.race import SCREEN, Race
from crowdsim.advice.tailoring import CASCADE, crowd_prices, tailored
from crowdsim.errors import InputError, shown
from crowdsim.experiment.comparison import paired
from crowdsim.experiment.executors import Executor
from crowdsim.experiment.job import make_world
from crowdsim.experiment.metrics import OCCASIONAL
from crowdsim.experiment.runner import Progress
from crowdsim.experiment.waiting import WAITS
from crowdsim.files import StrPath, write_whole
from crowdsim.labels.options import ReadOptions
from crowdsim.plugin.params import Bounds
from crowdsim.scenario.loading import load_scenario, naming
from crowdsim.world.facts import World

#: With no budget, a task may cost so many answers at the mean price, or so many at the highest.
_MOST_ANSWERS, _MOST_DEAR_ANSWERS = 40, 5


def recommend(
    source: Any,
    *,
    target_error: float | None = None,
    recall: Mapping[str, float] | None = None,
    precision: Mapping[str, float] | None = None,
    deadline: float | str | None = None,
    budget: float | None = None,
    tasks: int | None = None,
    price: float | None = None,
    rounds: int | None = None,
    save: StrPath | None = None,
    overwrite: bool = False,
    seed: int = 1,
    jobs: int | None = None,
    progress: Progress | None = None,
    attacks: bool = True,
    on_answer: Callable[[Recommendation], object] | None = None,
    **reading: Unpack[ReadOptions],
) -> Recommendation:
    """The cheapest policy that meets the targets; with none, the most accurate within the limits.

    `reachable` in the result says whether the goal was met; if not, the policy is the nearest of
    those tried. `error_range` is what to expect of the real job. `inspect` describes the arguments
    that are not listed here.

    Args:
        source: A label file, a data frame, a list of those, or a scenario.
        recall: By class, the least share of its tasks that must be found.
        precision: By class, the least share of the tasks given that label that must deserve it.
        deadline: In seconds, or as text such as "36h".
        tasks: The size of the real job.
        price: The pay for an answer: in a file, of those with no price; in a scenario, of all.
        rounds: Advise for a job that goes out in at most so many batches.
        save: A file to write the policy to.
        attacks: Also test the policy against cheaters, and see whether gold tasks would help.
        on_answer: Called with the result as soon as the policy is known, before those tests.
    """
    goal = Goal(
        error=target_error,
        recalls=class_targets("--recall", recall),
        precisions=class_targets("--precision", precision),
        deadline=seconds_of(deadline),
        budget=budget,
    )
    Bounds(1, 1e12).check("--tasks", tasks)
    Bounds(1e-6, 1e6).check("--price", price)
    Bounds(1, limits.ROUNDS).check("--rounds", rounds)
    scenario = load_scenario(source) if is_scenario(source) else None
    if scenario and not goal.has_target and budget is None:
        goal = attrs.evolve(goal, error=scenario.target_error)
    job = scenario and (scenario.tasks or scenario.trace)
    if not (goal.has_target or budget or goal.deadline or (job and job.mistake_costs)):
        raise InputError(
            "give --target-error, such as 0.05, or --budget, --recall, --precision or --deadline"
        )
    path = None if save is None else claim_output(save, source, reading, overwrite=overwrite)
    with Executor(jobs) as executor:
        if scenario is None:
            ground = of_file(source, reading, tasks, price, seed, executor, progress)
        elif any(reading.values()):
            raise InputError("a scenario names its columns and truth itself, in [trace]")
        else:
            with naming(source):
                ground = of_scenario(scenario, tasks, price, executor, progress)
        if rounds is not None:
            ground = attrs.evolve(ground, bench=ground.bench.in_rounds(rounds))
        advice = advise(ground, goal, seed)
        found = {**advice.answer(), "written": None if path is None else str(path)}
        if path is not None:
            write_whole(path, policy_text(found).encode())
        if on_answer is not None:
            on_answer(Recommendation(found))
        found |= advice.extras() if attacks else {}
    return Recommendation(found)


@attrs.frozen
class Advice:
    ground: Ground
    world: World
    contest: Contest
    #: Those at the usual pay.
    ladders: list[Ladder]
    #: How many settings were in the race, and how many of those had to be run.
    settings: int
    tried: int
    best: Tried
    baselines: dict[str, Tried | None]

    @property
    def _rate(self) -> str:
        return "error_rate" if self.ground.measure == evidence.ERROR else "disagreement"

    def extras(self) -> dict[str, Any]:
        ground, contest, rate = self.ground, self.contest, self._rate
        attacks = extras.under_attack(contest.on(ground.for_attacks), self.best.policy, rate)
        if gold := extras.gold_help(ground, contest, self.ladders, self.best, attacks, rate):
            gold |= _figures(gold.pop("tried"), contest.goal, rate)
        return {"attacks": attacks, "with_gold": gold}

    def answer(self) -> dict[str, Any]:
        ground, world, best, rate = self.ground, self.world, self.best, self._rate
        goal, market = self.contest.goal, ground.bench.world.get("market", {})
        beside = {
            name: one and {**_figures(one, goal, rate), "saving": _saving(best, one, goal)}
            for name, one in self.baselines.items()
        }
        expected, answers = outlook.error_range(ground, best), best.series.mean("answers_per_task")
        margin = max(expected["high"] - best.error, best.error - expected["low"])
        shares, sizes = best.row.get("crowds", {}), Counter(one.crowd for one in world.people)
        return {
            "format": 1,
            "read": ground.read,
            "basis": ground.basis,
            "measure": ground.measure,
            "target_error": goal.error,
            "recall": goal.recalls,
            "precision": goal.precisions,
            "deadline": goal.deadline,
            "max_wait": goal.max_wait,
            "budget": goal.budget,
            "tasks": ground.tasks,
            "rounds": market.get("rounds"),
            "fee": market.get("fee", 0.0),
            "mistake_costs": (costs := world.tasks.mistake_costs) and list(map(list, costs)),
            "options": list(world.tasks.options),
            "models": world.models,
            "price": round(best.cost / (answers * ground.tasks), 9) if answers else None,
            "settings": self.settings,
            "tried": self.tried,
            "most_answers": ground.most_answers,
            **_figures(best, goal, rate),
            "crowds": {
                crowd: {
                    "price": price,
                    "size": sizes[crowd],
                    "task_share": shares[crowd]["task_share"],
                }
                for crowd, price in _paid(
                    crowd_prices(world), best.policy.get("pay"), world
                ).items()
            },
            "error_range": expected,
            "guess_error": best.series.mean("guess_error"),
            **beside,
            "saving": (beside["baseline"] or {})["saving"],
            "attacks": [],
            "with_gold": None,
            "fits": ground.misfit is None,
            "pilot_margin": margin if ground.pilot else None,
            "tasks_to_check": ground.pilot.tasks_to_check(best.error) if ground.pilot else None,
            "warnings": list(outlook.warnings(ground, best, goal)),
        }


def advise(ground: Ground, goal: Goal, seed: int) -> Advice:
    planner = ground.bench.planner([{"strategy": BASELINE}])
    plan = planner.plan(planner.cells(planner.scenario))
    ground.bench.executor.check(plan)
    world, market = make_world(plan.cells[0], 0, planner.registry), planner.scenario.market
    goal = attrs.evolve(
        _checked(goal, world, ground),
        max_wait=world.max_wait,
        pays_for_mistakes=world.tasks.mistake_costs is not None,
    )
    if goal.is_timed and ground.bench.keeps_a_calendar and ground.tasks != ground.bench.tasks:
        raise InputError(
            f"with arrivals or working hours, the time for {ground.tasks:,} tasks cannot be scaled "
            f"from the {ground.bench.tasks:,} that recommend simulates; ask about that many, and "
            "check the advice at full size with `crowdsim run`"
        )
    prices = [person.price * (1 + market.fee) for person in world.people]
    if not any(prices):
        raise InputError("no worker has a price, so no policy is cheaper than another")
    a_task = max(_MOST_ANSWERS * float(np.mean(prices)), _MOST_DEAR_ANSWERS * max(prices))
    quick = Contest(ground.bench.small(), goal, seed, ground.tasks, round(a_task * ground.tasks, 6))
    # Learning whom to ask, and a rare class, both need more tasks to be seen for what they are.
    needs_more = len(world.crowds) > 1 or goal.recalls or goal.precisions
    arena = quick.on(ground.bench) if needs_more else quick
    price = float(np.mean(prices))
    usual = [
        *candidates(planner.registry, price, ground.most_answers, planner.scenario),
        *tailored(world, goal),
    ]
    ladders = list(usual)
    if paying.can_pay_more(world) and (goal.is_timed or not Race(quick, usual, arena).winner()):
        ladders += paying.better_paid(quick, usual, world)
    best, baselines = _finalists(quick, arena, ladders, has_crowds=len(world.crowds) > 1)
    settings = {repr(policy): policy for ladder in ladders for policy in ladder}
    tried = sum(quick.result(SCREEN, policy) is not None for policy in settings.values())
    contest = arena if best.scale == arena.scale else quick
    return Advice(ground, world, contest, usual, len(settings), tried, best, baselines)


def _paid(
    prices: dict[str, float], pay: float | dict[str, float] | None, world: World
) -> dict[str, float]:
    people = [crowd for crowd in prices if crowd not in world.models]
    return prices | (dict.fromkeys(people, pay) if isinstance(pay, float) else pay or {})


def _checked(goal: Goal, world: World, ground: Ground) -> Goal:
    goal, options = goal.on(world.tasks.options), world.tasks.options
    for name in (*goal.recalls, *goal.precisions):
        if ground.pilot and options.index(name) not in ground.pilot.scored.truth:
            raise InputError(
                f"no task of the pilot is known to be {shown(name)}, so it cannot tell"
            )
    return goal


def _finalists(
    quick: Contest, arena: Contest, ladders: Sequence[Ladder], *, has_crowds: bool
) -> tuple[Tried, dict[str, Tried | None]]:
    """The winner, and the best of each simple kind of policy."""

    def best_of(strategy: str, where: Contest, *, aggregated: bool = False) -> Tried | None:
        kind = (strategy, aggregated)
        own = [one for one in ladders if (one[0]["strategy"], "aggregator" in one[0]) == kind]
        race = Race(quick, own, where, has_final=False)
        return race.winner() or race.nearest()

    goal, race = quick.goal, Race(quick, ladders, arena)
    best = race.winner() or race.nearest()
    baselines = {
        "baseline": best_of(BASELINE, quick),
        "aggregated_baseline": best_of(BASELINE, quick, aggregated=True),
        "cascade_baseline": best_of(CASCADE, arena) if has_crowds else None,
    }
    if best is None or baselines["baseline"] is None:
        raise InputError(f"no policy finished within {_MOST_ANSWERS} answers a task in this world")
    # A baseline that luck kept out of the race may be better, but must then pass as a winner does.
    for rival in sorted(filter(None, baselines.values()), key=goal.rank):
        is_ahead = goal.rank(rival) < goal.rank(best) or not goal.is_met(best, surely=True)
        if is_ahead and goal.is_met(rival, surely=True):
            best = Race(quick, [[rival.policy]], arena).winner() or best
    return best, baselines


def _saving(ours: Tried, baseline: Tried, goal: Goal) -> dict[str, Any] | None:
    """The share of the baseline's cost; only where both meet the same targets."""
    is_fair = goal.has_target and all(goal.is_met(one, surely=False) for one in (ours, baseline))
    if not (is_fair and baseline.cost):
        return None
    theirs, own = (
        {
            n: cost * one.scale / baseline.cost
            for n, cost in one.series.values("cost").items()
            if cost is not None
        }
        for one in (baseline, ours)
    )
    return dict(paired(theirs, own))


def _figures(tried: Tried, goal: Goal, rate: str) -> dict[str, Any]:
    policy, row = tried.policy, tried.row
    return {
        "reachable": goal.is_met(tried, surely=False),
        "missed": [name for name, _ in goal.misses(tried, surely=False)],
        "strategy": policy["strategy"],
        "params": policy["params"],
        "aggregator": policy.get("aggregator"),
        "pay": policy.get("pay"),
        **{key: row[key] for key in ("hourly_wage", *WAITS) if key in row},
        rate: row["error_rate"],
        **{key: row[key] for key in ("answers_per_task", "coverage", "classes")},
        "cost": {
            end: min(cost, goal.budget or cost) for end, cost in tried.for_job("cost").items()
        },
        "duration": tried.for_job("duration"),
        **{
            key: tried.for_job(key) if key.endswith("_cost") else row[key]
            for key in OCCASIONAL
            if key in row
        },
    }
