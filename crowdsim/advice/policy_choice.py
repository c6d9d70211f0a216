"""Choosing the best policy for a goal on a testbed, which is the heart of `recommend`."""

from collections import Counter
from collections.abc import Sequence

import attrs
import numpy as np

from crowdsim.advice import forecast
from crowdsim.advice.candidate_policy import (
    FIXED_OVERLAP,
    CandidatePolicy,
    PolicyFamily,
    strategy_of,
)
from crowdsim.advice.candidates import candidate_families
from crowdsim.advice.cascade_candidates import crowd_prices
from crowdsim.advice.evaluator import Evaluator
from crowdsim.advice.goal import Goal
from crowdsim.advice.measured_policy import MeasuredPolicy
from crowdsim.advice.pay_for_deadline import better_paid_families, can_pay_more
from crowdsim.advice.race import SCREENING, Race
from crowdsim.advice.recommendation import CrowdUse, RecommendedPolicy, policy_figures
from crowdsim.advice.testbed import Testbed
from crowdsim.common.errors import InputError, quoted
from crowdsim.experiments.runs.plan import RunPlanner
from crowdsim.experiments.runs.run import make_world
from crowdsim.simulator.rounds.strategy_needs import static_need
from crowdsim.simulator.world.hidden_facts import World

#: With no budget, a task may cost this many answers at the mean price, or this many at the highest.
_MOST_ANSWERS, _MOST_DEAR_ANSWERS = 40, 5


@attrs.frozen
class Advice:
    """The best policy, with all that was tried to find it, so that later steps repeat no run."""

    testbed: Testbed
    #: For the testbed's scenario and its plugins.
    planner: RunPlanner
    #: The tasks and workers of one run on the testbed.
    world: World
    #: Runs the screening, on few tasks.
    screener: Evaluator
    #: Runs the later stages. It is the screener itself, unless the goal needs more tasks.
    evaluator: Evaluator
    families: list[PolicyFamily]
    #: The winner or, if there is none, the nearest to the goal.
    best: MeasuredPolicy
    #: The strategies with settings that were not considered, because a real job cannot run them.
    left_out: list[str]

    @property
    def goal(self) -> Goal:
        return self.screener.goal

    @property
    def evaluator_of_best(self) -> Evaluator:
        """The one that measured the best policy's figures."""
        return self.evaluator if self.best.scale == self.evaluator.scale else self.screener

    def without(self, refused: Sequence[CandidatePolicy]) -> "Advice":
        """The advice chosen again, without policies that a real job cannot run."""
        families, names = _without(self.families, refused)
        best = _best(self.screener, families, self.evaluator)
        return attrs.evolve(
            self, families=families, best=best, left_out=sorted({*self.left_out, *names})
        )

    def recommended_policy(self) -> RecommendedPolicy:
        """The best policy as `recommend` reports it, before the baselines and the attacks."""
        testbed, world, best, goal = self.testbed, self.world, self.best, self.goal
        pilot, mistake_costs = testbed.pilot, world.tasks.mistake_costs
        settings = {repr(policy): policy for family in self.families for policy in family}.values()
        answers = best.series.mean("answers_per_task")
        expected = forecast.error_range(testbed, best)
        margin = max(expected["high"] - best.error, best.error - expected["low"])
        return {
            "format": 1,
            "read": testbed.file_summary,
            "basis": testbed.basis,
            "measure": testbed.measure,
            "target_error": goal.error,
            "recall": goal.recalls,
            "precision": goal.precisions,
            "deadline": goal.deadline,
            "max_wait": goal.max_wait,
            "budget": goal.budget,
            "tasks": testbed.tasks,
            "rounds": testbed.environment.rounds,
            "fee": testbed.environment.fee,
            "mistake_costs": list(map(list, mistake_costs)) if mistake_costs else None,
            "options": list(world.tasks.options),
            "models": world.models,
            "price": round(best.cost / (answers * testbed.tasks), 9) if answers else None,
            "settings": len(settings),
            "tried": sum(bool(self.screener.result(SCREENING, policy)) for policy in settings),
            "left_out": self.left_out,
            "most_answers": testbed.most_answers,
            **policy_figures(best, goal, testbed.measure),
            "crowds": _crowd_use(best, world),
            "error_range": expected,
            "guess_error": best.series.mean("guess_error"),
            "baseline": None,
            "aggregated_baseline": None,
            "cascade_baseline": None,
            "saving": None,
            "attacks": [],
            "attacks_in_job": None,
            "broken_by": None,
            "with_gold": None,
            "knows_times": pilot is None or bool(np.isfinite(pilot.data.seconds).any()),
            "fits": testbed.fit_warning is None,
            "pilot_margin": margin if pilot else None,
            "tasks_to_check": pilot.tasks_to_check(best.error) if pilot else None,
            "warnings": list(forecast.warnings(testbed, best, goal)),
        }


def advise(testbed: Testbed, goal: Goal, seed: int, *, is_for_job: bool = False) -> Advice:
    """Race the candidates. `is_for_job` leaves out strategies that plainly need a market."""
    environment = testbed.environment
    planner = environment.planner([{"strategy": FIXED_OVERLAP, "params": {}}])
    plan = planner.plan(planner.cells(planner.scenario))
    environment.executor.check(plan)
    world = make_world(plan.cells[0], 0, planner.registry)
    goal = _goal_in(world, testbed, goal)
    prices = [worker.price * (1 + planner.scenario.market.fee) for worker in world.workers]
    if not any(prices):
        raise InputError("no worker has a price, so no policy is cheaper than another")
    mean_price = float(np.mean(prices))
    most_a_task = max(_MOST_ANSWERS * mean_price, _MOST_DEAR_ANSWERS * max(prices))
    spending_cap = round(most_a_task * testbed.tasks, 6)
    screener = Evaluator(environment.with_few_tasks(), goal, seed, testbed.tasks, spending_cap)
    # Learning whom to ask, and a rare class, both need more tasks to be seen for what they are.
    needs_more_tasks = len(world.crowds) > 1 or goal.has_class_target
    evaluator = screener.for_environment(environment) if needs_more_tasks else screener
    families = list(candidate_families(planner, world, goal, mean_price, testbed.most_answers))
    market_only = {
        plugin.name for plugin in planner.registry.all("strategy") if static_need(plugin.cls)
    }
    refused = [
        policy
        for family in families
        for policy in family
        if is_for_job and policy["strategy"] in market_only
    ]
    families, left_out = _without(families, refused)
    if can_pay_more(world) and (
        goal.has_time_limit or not Race(screener, families, evaluator).winner()
    ):
        families += better_paid_families(screener, families, world)
    best = _best(screener, families, evaluator)
    return Advice(testbed, planner, world, screener, evaluator, families, best, left_out)


def _goal_in(world: World, testbed: Testbed, goal: Goal) -> Goal:
    """The goal with what the world adds to it. Refuses one that the testbed cannot judge."""
    options, environment = world.tasks.options, testbed.environment
    goal = attrs.evolve(
        goal.spelled_as(options),
        max_wait=world.max_wait,
        pays_for_mistakes=world.tasks.mistake_costs is not None,
    )
    for _, name, _ in goal.targets_by_class():
        if testbed.pilot and options.index(name) not in testbed.pilot.scored.truth:
            raise InputError(
                f"no task of the pilot is known to be {quoted(name)}, so it cannot tell"
            )
    if goal.has_time_limit and environment.depends_on_clock and testbed.tasks != environment.tasks:
        raise InputError(
            f"with arrivals or working hours, the time for {testbed.tasks:,} tasks cannot be "
            f"scaled from the {environment.tasks:,} that recommend simulates; ask about that many, "
            "and check the advice at full size with `crowdsim run`"
        )
    return goal


def _without(
    families: Sequence[PolicyFamily], refused: Sequence[CandidatePolicy]
) -> tuple[list[PolicyFamily], list[str]]:
    """What is left of the families, and the strategies that lost a setting."""
    kept = ([policy for policy in family if policy not in refused] for family in families)
    return list(filter(None, kept)), sorted({policy["strategy"] for policy in refused})


def _best(
    screener: Evaluator, families: Sequence[PolicyFamily], evaluator: Evaluator
) -> MeasuredPolicy:
    """The winner; failing that a baseline that passes one stage, or else the nearest policy."""
    race = Race(screener, families, evaluator)
    # "Out of reach" must not stand beside a baseline that gets there.
    baselines = (
        Race(screener, [family], evaluator, confirms=False).winner()
        for family in families
        if strategy_of(family) == FIXED_OVERLAP
    )
    best = (
        race.winner()
        or min(filter(None, baselines), key=screener.goal.rank, default=None)
        or race.nearest()
    )
    if best is None:
        raise InputError(f"no policy finished within {_MOST_ANSWERS} answers a task in this world")
    return best


def _crowd_use(best: MeasuredPolicy, world: World) -> dict[str, CrowdUse]:
    """Each crowd under the policy, whose `pay` replaces the usual price of people."""
    prices, pay = crowd_prices(world), best.policy.get("pay")
    if isinstance(pay, dict):
        prices |= pay
    elif pay is not None:
        prices |= {crowd: pay for crowd in prices if crowd not in world.models}
    sizes = Counter(worker.crowd for worker in world.workers)
    return {
        crowd: {
            "price": price,
            "size": sizes[crowd],
            "task_share": best.row["crowds"][crowd]["task_share"],
        }
        for crowd, price in prices.items()
    }
