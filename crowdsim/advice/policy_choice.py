"""Choosing the policy for a goal, and the figures that are reported of it."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from crowdsim.advice import attack_check, forecast, pay_for_deadline
from crowdsim.advice import pilot as evidence
from crowdsim.advice.candidates import candidates
from crowdsim.advice.cascade_candidates import CASCADE, crowd_prices, tailored
from crowdsim.advice.goal import Candidate, Goal, Tried
from crowdsim.advice.measurements import Contest
from crowdsim.advice.parameter_search import Ladder
from crowdsim.advice.pilot import BASELINE
from crowdsim.advice.race import SCREEN, Race
from crowdsim.advice.testbed import Ground
from crowdsim.common.errors import InputError, shown
from crowdsim.experiments.metrics.comparison import paired
from crowdsim.experiments.metrics.run_metrics import OCCASIONAL
from crowdsim.experiments.metrics.waiting_times import WAITS
from crowdsim.experiments.runs.plan import RunPlanner
from crowdsim.experiments.runs.run import make_world
from crowdsim.experiments.stress.attack_grid import DEFAULT_MAX_ERROR
from crowdsim.simulator.rounds.strategy_needs import plain_need
from crowdsim.simulator.world.hidden_facts import World

#: With no budget, a task may cost so many answers at the mean price, or so many at the highest.
_MOST_ANSWERS, _MOST_DEAR_ANSWERS = 40, 5


@attrs.frozen
class Advice:
    ground: Ground
    planner: RunPlanner
    world: World
    #: Where policies are screened, and where the heats and the final are run.
    quick: Contest
    arena: Contest
    ladders: list[Ladder]
    best: Tried
    #: The strategies with settings that were not considered, because a job cannot run them.
    left_out: list[str]

    def without(self, refused: Sequence[Candidate]) -> "Advice":
        """Chosen again, without policies that a job cannot run. No run is made twice."""
        ladders, names = _without(self.ladders, refused)
        best = _best(self.quick, ladders, self.arena)
        return attrs.evolve(
            self, ladders=ladders, best=best, left_out=sorted({*self.left_out, *names})
        )

    @property
    def _rate(self) -> str:
        return "error_rate" if self.ground.measure == evidence.ERROR else "disagreement"

    def answer(self) -> dict[str, Any]:
        ground, world, best, rate = self.ground, self.world, self.best, self._rate
        goal, market = self.quick.goal, ground.bench.world.get("market", {})
        settings = {repr(one): one for ladder in self.ladders for one in ladder}.values()
        prices = _paid(crowd_prices(world), best.policy.get("pay"), world)
        expected, answers = forecast.error_range(ground, best), best.series.mean("answers_per_task")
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
            "settings": len(settings),
            "tried": sum(self.quick.result(SCREEN, one) is not None for one in settings),
            "left_out": self.left_out,
            "most_answers": ground.most_answers,
            **_figures(best, goal, rate),
            "crowds": {
                crowd: {
                    "price": price,
                    "size": sizes[crowd],
                    "task_share": shares[crowd]["task_share"],
                }
                for crowd, price in prices.items()
            },
            "error_range": expected,
            "guess_error": best.series.mean("guess_error"),
            **dict.fromkeys(("baseline", "aggregated_baseline", "cascade_baseline", "saving")),
            "attacks": [],
            "attacks_in_job": None,
            "broken_by": None,
            "with_gold": None,
            "knows_times": ground.pilot is None
            or bool(np.isfinite(ground.pilot.data.seconds).any()),
            "fits": ground.misfit is None,
            "pilot_margin": margin if ground.pilot else None,
            "tasks_to_check": ground.pilot.tasks_to_check(best.error) if ground.pilot else None,
            "warnings": list(forecast.warnings(ground, best, goal)),
        }

    def beside_baselines(self) -> dict[str, Any]:
        """The best of each simple kind of policy, and what the winner saves on it."""
        goal, quick, has_crowds = self.quick.goal, self.quick, len(self.world.crowds) > 1

        def best_of(strategy: str, arena: Contest, *, aggregated: bool = False) -> Any:
            kind = (strategy, aggregated)
            own = [x for x in self.ladders if (x[0]["strategy"], "aggregator" in x[0]) == kind]
            race = Race(quick, own, arena, has_final=False)
            if (rival := race.winner() or race.nearest()) is None:
                return None
            return {**_figures(rival, goal, self._rate), "saving": _saving(self.best, rival, goal)}

        return {
            "baseline": (plain := best_of(BASELINE, quick)),
            "aggregated_baseline": best_of(BASELINE, quick, aggregated=True),
            "cascade_baseline": best_of(CASCADE, self.arena) if has_crowds else None,
            "saving": plain and plain["saving"],
        }

    def against_cheaters(self, found: Mapping[str, Any], *, in_job: bool) -> dict[str, Any]:
        """`found` is the answer. With `in_job`, the attacks are on a job as `job start` runs it."""
        ground, best, rate = self.ground, self.best, self._rate
        contest = self.arena if best.scale == self.arena.scale else self.quick
        bench, attacks = attack_check.attacked_where_run(
            contest.on(ground.for_attacks), best.policy, rate, in_job=in_job
        )
        usual = [ladder for ladder in self.ladders if "pay" not in ladder[0]]
        if gold := attack_check.gold_help(ground, contest, usual, best, bench, attacks, rate):
            gold |= _figures(gold.pop("tried"), contest.goal, rate)
        # A policy that misses its target with no cheaters is not broken by them.
        target = DEFAULT_MAX_ERROR if contest.goal.error is None else contest.goal.error
        limit = max(target, found["error_range"]["high"])
        return {
            "attacks": attacks,
            "attacks_in_job": bench.rounds is not None,
            "broken_by": attack_check.breaking(attacks, rate, limit),
            "with_gold": gold,
        }


def advise(ground: Ground, goal: Goal, seed: int, *, is_for_job: bool = False) -> Advice:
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
    prices = [facts.price * (1 + market.fee) for facts in world.people]
    if not any(prices):
        raise InputError("no worker has a price, so no policy is cheaper than another")
    a_task = max(_MOST_ANSWERS * float(np.mean(prices)), _MOST_DEAR_ANSWERS * max(prices))
    quick = Contest(ground.bench.small(), goal, seed, ground.tasks, round(a_task * ground.tasks, 6))
    # Learning whom to ask, and a rare class, both need more tasks to be seen for what they are.
    needs_more = len(world.crowds) > 1 or goal.recalls or goal.precisions
    arena = quick.on(ground.bench) if needs_more else quick
    price = float(np.mean(prices))
    ladders = [
        *candidates(planner.registry, price, ground.most_answers, planner.scenario),
        *tailored(world, goal),
    ]
    needy = {one.name for one in planner.registry.all("strategy") if plain_need(one.cls)}
    refused = [x for ladder in ladders for x in ladder if is_for_job and x["strategy"] in needy]
    ladders, left_out = _without(ladders, refused)
    if pay_for_deadline.can_pay_more(world) and (
        goal.is_timed or not Race(quick, ladders, arena).winner()
    ):
        ladders += pay_for_deadline.better_paid(quick, ladders, world)
    best = _best(quick, ladders, arena)
    return Advice(ground, planner, world, quick, arena, ladders, best, left_out)


def _without(
    ladders: Sequence[Ladder], refused: Sequence[Candidate]
) -> tuple[list[Ladder], list[str]]:
    """What is left, and the strategies that lost a setting."""
    kept = ([one for one in ladder if one not in refused] for ladder in ladders)
    return list(filter(None, kept)), sorted({one["strategy"] for one in refused})


def _best(quick: Contest, ladders: Sequence[Ladder], arena: Contest) -> Tried:
    race, goal = Race(quick, ladders, arena), quick.goal
    # "Out of reach" must not stand beside a baseline that gets there.
    simple = (
        Race(quick, [x], arena, has_final=False) for x in ladders if x[0]["strategy"] == BASELINE
    )
    best = race.winner() or min(filter(None, map(Race.winner, simple)), key=goal.rank, default=None)
    if (best := best or race.nearest()) is None:
        raise InputError(f"no policy finished within {_MOST_ANSWERS} answers a task in this world")
    return best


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
    # Only some runs are paired. They give the width, and all the runs give the middle.
    saving: dict[str, Any] = dict(paired(theirs, own))
    shift = 1 - ours.cost / baseline.cost - (saving["mean"] or 0.0)
    return {end: None if value is None else value + shift for end, value in saving.items()}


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
