"""Which theoretical limits apply to each world of a plan, in the cost and error of its results."""

import functools
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import attrs
import numpy as np

from crowdsim.common.arrays import Floats
from crowdsim.common.seeds import Seeds
from crowdsim.common.statistics import interval
from crowdsim.experiments.runs.plan import Plan
from crowdsim.experiments.runs.run import Cell
from crowdsim.experiments.theory import best_crowd, optimal_assignment
from crowdsim.experiments.theory import optimal_stopping as stopping
from crowdsim.plugin_api.behavior import Behavior
from crowdsim.plugin_api.plugin_errors import described
from crowdsim.plugin_api.registry import Registry
from crowdsim.simulator.plugin_binding import bind_requester, bind_world
from crowdsim.simulator.scenario import keys
from crowdsim.simulator.world.hidden_facts import WorkerFacts
from crowdsim.simulator.world.synthetic import draw_group

#: A limit's name, its cost and its error rate.
Found = Iterator[tuple[str, float, float]]

_QUANTILES = 400
_MOST_WORLDS, _MOST_REPLICATIONS, _MOST_CELLS, _MOST_OPTIONS = 100, 10, 20_000, 10
# Groups that differ only in these come to the market equally often.
_KNOWLEDGE = ("name", "count", "behavior", "accuracy", "confusion", "crowd", "reputation")


class _Market:
    """One synthetic world, as the theory sees it."""

    def __init__(self, scenario: keys.Scenario, tasks: keys.Tasks, registry: Registry) -> None:
        self.scenario, self.tasks = scenario, tasks
        self.options = len(tasks.option_names)
        self.behaviors = bind_world(scenario, registry)
        self.groups = [group for group in scenario.workers if group.count]
        #: Those whose answers follow from their accuracy alone.
        self.steady = [
            group
            for group in self.groups
            if self.behaviors[group.name].cls.answer is Behavior.answer
        ]
        self.scale = tasks.count * (1 + scenario.market.fee)

    @functools.cached_property
    def eases(self) -> Floats:
        return keys.PROBABILITY.quantiles(self.tasks.ease, _QUANTILES)

    def pooled(self, groups: list[keys.Workers]) -> tuple[Floats, float] | None:
        """The response matrix and price of a random answer, if the groups are equally active."""
        traits = [
            {k: v for k, v in attrs.asdict(group).items() if k not in _KNOWLEDGE}
            for group in groups
        ]
        if (
            not groups
            or any(g not in self.steady for g in groups)
            or traits != traits[:1] * len(traits)
        ):
            return None
        price = groups[0].price
        if isinstance(price, str) or groups[0].accuracy_by_type:
            return None
        response = np.average(
            [self._response(group) for group in groups], axis=0, weights=[g.count for g in groups]
        )
        return response, float(keys.PRICE.quantiles(price, _QUANTILES).mean())

    def _response(self, group: keys.Workers) -> Floats:
        if group.confusion is not None:
            return np.asarray(group.confusion / np.sum(group.confusion, axis=1, keepdims=True))
        default = self.behaviors[group.name].cls.default_accuracy
        spread = group.accuracy if group.accuracy is not None else default
        spread = 1 / self.options if spread is None else spread
        right = keys.PROBABILITY.quantiles(spread, _QUANTILES).mean()
        return np.asarray(np.where(np.eye(self.options), right, (1 - right) / (self.options - 1)))

    @functools.cached_property
    def one_crowd(self) -> tuple[Floats, float] | None:
        """On two symmetric options: the chances that an answer is right, and its price."""
        pooled = self.pooled(self.groups) if self.options == 2 else None
        if pooled is None or not np.isclose(pooled[0][0, 0], pooled[0][1, 1]):
            return None
        return 0.5 + (pooled[0][0, 0] - 0.5) * self.eases, pooled[1]

    @functools.cached_property
    def people(self) -> list[list[WorkerFacts]]:
        """The steady workers of the first replications; none where there are too many."""
        size = sum(group.count for group in self.steady) * len(self.tasks.types)
        if not 0 < size <= _MOST_CELLS or any(group.confusion for group in self.steady):
            return []
        return [
            [
                facts
                for group in self.steady
                for facts in draw_group(
                    group, self.behaviors[group.name], self.tasks, Seeds(self.scenario.seed, number)
                )
            ]
            for number in range(min(self.scenario.replications, _MOST_REPLICATIONS))
        ]

    def optimal_stopping(self) -> Found:
        prior = self.tasks.prior
        if self.one_crowd and (prior is None or prior[0] == prior[1]):
            rights, price = self.one_crowd
            for answers, error in dict.fromkeys(stopping.optimal_stopping(rights)):
                yield "best stopping, workers unknown", answers * price * self.scale, error

    def stopping_rule(self, c: float, epsilon: float, most: float | None = None) -> Found:
        if self.one_crowd and (
            found := stopping.stopping_rule(self.one_crowd[0], c, epsilon, most)
        ):
            cost = found[0] * self.one_crowd[1] * self.scale
            yield f"exact rule, epsilon={epsilon:g}", cost, found[1]

    def fixed_crowds(self, c: float, most: float | None = None) -> Found:
        names = dict.fromkeys(group.crowd for group in self.groups if group.crowd is not None)
        if self.options > _MOST_OPTIONS:
            return
        pools = [self.pooled([g for g in self.groups if g.crowd == name]) for name in names]
        if len(pools) < 2 or any(pool is None for pool in pools):
            return
        responses, prices = map(np.array, zip(*filter(None, pools), strict=True))
        prior = np.asarray(self.tasks.prior or [1.0] * self.options)
        alone, mixed = (
            best_crowd.best_crowd(responses, prices),
            best_crowd.best_mixture(responses, prices),
        )
        for name, shares in (("best fixed crowd", alone), ("best fixed mixture", mixed)):
            if shares is mixed and np.allclose(alone, mixed):
                return
            rng = Seeds(self.scenario.seed, 0).generator("fixed crowds")
            response = np.tensordot(shares, responses, 1)
            found = best_crowd.single_crowd_rule(
                response, prior / prior.sum(), self.eases, c, most, rng
            )
            if found:
                yield name, found[0] * float(shares @ prices) * self.scale, found[1]

    def offline_optimum(self, epsilon: float) -> Found:
        # The guarantee needs every task to be as easy as the next, and every worker accounted for.
        if self.options > 2 or np.ptp(self.eases) or self.steady != self.groups:
            return
        types = len(self.tasks.types)
        sizes = (self.tasks.count + np.arange(types)[::-1]) // types
        costs = [
            optimal_assignment.offline_optimum(
                ((2 * np.array([facts.accuracies for facts in people]) - 1) * self.eases[0]) ** 2,
                np.array([facts.price for facts in people]),
                np.array([_lifetime(facts) for facts in people]),
                sizes.astype(float),
                epsilon,
            )
            for people in self.people
        ]
        if None not in costs and (cost := interval(costs)["mean"]) is not None:
            yield "offline optimum", cost * (1 + self.scenario.market.fee), epsilon

    def selection_bound(self, task_budget: float) -> Found:
        if self.options > 2 or len(self.tasks.types) > _MOST_OPTIONS or not self.people:
            return
        costs, bounds, by_budget = [], [], []
        eases = keys.PROBABILITY.quantiles(self.tasks.ease, 20 if np.ptp(self.eases) else 1)
        for people in self.people:
            prices = np.array([p.price for p in people]) * (1 + self.scenario.market.fee)
            for accuracies in np.array([facts.accuracies for facts in people]).T:
                chosen = optimal_assignment.greedy_choice(1 - accuracies, prices, task_budget)
                costs.append(prices[chosen].sum() * self.tasks.count)
                for ease in eases:
                    rates = 0.5 - (accuracies - 0.5) * ease
                    bounds.append(min(optimal_assignment.vote_bounds(rates[chosen])))
                    by_budget.append(
                        min(optimal_assignment.budget_bounds(rates, prices, task_budget))
                    )
        yield "error bound, workers known", float(np.mean(costs)), float(np.mean(bounds))
        yield "error bound, from the budget", float(np.mean(costs)), float(np.mean(by_budget))


def _lifetime(facts: WorkerFacts) -> float:
    return facts.capacity if facts.announced_capacity is None else facts.announced_capacity


_YARDSTICKS: dict[str, Callable[..., Found]] = {
    "stopping-rule": _Market.stopping_rule,
    "fixed-crowds": _Market.fixed_crowds,
    "offline-optimum": _Market.offline_optimum,
    "selection-bound": _Market.selection_bound,
}


def world_limits(cells: list[Cell], registry: Registry) -> list[dict[str, Any]]:
    scenario = cells[0].scenario
    if scenario.tasks is None or scenario.tasks.misleading or scenario.attack is not None:
        return []
    if scenario.tasks.ordered or any(one.shared_mistakes or one.model for one in scenario.workers):
        return []
    if any(one.pay is not None for cell in cells for one in cell.scenario.requesters):
        return []  # The limits are in the workers' own prices.
    if any(one.min_wage for one in scenario.workers):
        return []
    market = _Market(scenario, scenario.tasks, registry)
    curves: dict[str, list[dict[str, Any]]] = {}

    @functools.cache
    def measure(name: str, **arguments: object) -> list[tuple[str, float, float]]:
        return list(_YARDSTICKS[name](market, **arguments))

    for name, cost, error in market.optimal_stopping():
        curves.setdefault(name, []).append({"cost": cost, "error_rate": error})
    for cell in cells:
        for requester, point in zip(cell.scenario.requesters, cell.points, strict=True):
            asked = bind_requester(requester, registry)[0].build().yardsticks()
            for kind in [kind for kind in asked if kind in _YARDSTICKS]:
                for name, cost, error in measure(kind, **asked[kind]):
                    owner = {"requester": requester.name, "point": point}
                    curves.setdefault(name, []).append({"cost": cost, "error_rate": error, **owner})
    return [{"name": name, "points": points} for name, points in curves.items()]


def add_limits(summary: dict[str, Any], plan: Plan) -> None:
    """Give each world of the summary its `limits`, with a competitive ratio where there is one."""
    registry = Registry(plan.cells[0].plugins)
    by_world: dict[str, list[Cell]] = {}
    for cell in plan.cells:
        by_world.setdefault(repr(cell.world), []).append(cell)
    costs = {(row["requester"], repr(row["point"])): row["cost"] for row in summary["results"]}
    for number, world in enumerate(summary["worlds"]):
        cells = by_world.get(repr(world["world"])) if number < _MOST_WORLDS else None
        try:
            world["limits"] = world_limits(cells, registry) if cells else []
        except Exception as error:  # A plugin's yardsticks() must not cost the user their results.
            warnings.warn(
                f"the theoretical limits were not computed: {described(error)}", stacklevel=2
            )
            world["limits"] = []
        for limit in world["limits"]:
            for point in limit["points"] if limit["name"] == "offline optimum" else ():
                paid = costs.get((point["requester"], repr(point["point"])))
                if paid and point["cost"]:
                    point["competitive_ratio"] = paid["mean"] / point["cost"]
