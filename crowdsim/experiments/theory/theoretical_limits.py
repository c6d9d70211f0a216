"""The theoretical limits on cost and error in each world of a plan: the summary's `limits`."""

import functools
import warnings
from collections.abc import Callable, Iterator

import attrs
import numpy as np

from crowdsim.common.arrays import Floats
from crowdsim.common.seeds import Seeds
from crowdsim.common.statistics import interval
from crowdsim.experiments.metrics.summary import LimitCurve, LimitPoint, Summary
from crowdsim.experiments.runs.plan import Plan
from crowdsim.experiments.runs.run import Cell
from crowdsim.experiments.theory import best_crowd, optimal_assignment
from crowdsim.experiments.theory import optimal_stopping as stopping
from crowdsim.plugin_api.behavior import Behavior
from crowdsim.plugin_api.plugin_errors import describe_exception
from crowdsim.plugin_api.registry import Registry
from crowdsim.simulator.plugin_binding import bind_requester, bind_world
from crowdsim.simulator.scenario import keys
from crowdsim.simulator.world.hidden_facts import WorkerFacts
from crowdsim.simulator.world.synthetic import draw_group

#: Points of limits, each as the limit's name, a cost and an error rate.
_NamedPoints = Iterator[tuple[str, float, float]]

_QUANTILES = 400
_MOST_WORLDS, _MOST_REPLICATIONS, _MOST_ACCURACIES, _MOST_OPTIONS = 100, 10, 20_000, 10
# Groups that differ only in these come to the market equally often.
_KEYS_OF_SKILL = ("name", "count", "behavior", "accuracy", "confusion", "crowd", "reputation")


class _WorldModel:
    """One synthetic world, as the theory sees it.

    Each method that gives `_NamedPoints` computes one kind of limit, and gives nothing where the
    world breaks that limit's assumptions.
    """

    def __init__(self, scenario: keys.Scenario, tasks: keys.Tasks, registry: Registry) -> None:
        self.scenario, self.tasks = scenario, tasks
        self.options = len(tasks.option_names)
        self.behaviors = bind_world(scenario, registry)
        self.groups = [group for group in scenario.workers if group.count]
        #: The groups whose answers follow from their accuracy alone.
        self.plain_groups = [
            group
            for group in self.groups
            if self.behaviors[group.name].cls.answer is Behavior.answer
        ]
        #: Turns the price of one task's answers into the cost of the job.
        self.scale = tasks.count * (1 + scenario.market.fee)

    @functools.cached_property
    def eases(self) -> Floats:
        return keys.PROBABILITY.quantiles(self.tasks.ease, _QUANTILES)

    def pooled(self, groups: list[keys.Workers]) -> tuple[Floats, float] | None:
        """The response matrix and price of a random answer, if the groups are equally active."""
        habits = [
            {k: v for k, v in attrs.asdict(group).items() if k not in _KEYS_OF_SKILL}
            for group in groups
        ]
        if (
            not groups
            or any(g not in self.plain_groups for g in groups)
            or habits != habits[:1] * len(habits)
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
        """The group's mean chance of each label, given each truth."""
        if group.confusion is not None:
            return np.asarray(group.confusion / np.sum(group.confusion, axis=1, keepdims=True))
        default = self.behaviors[group.name].cls.default_accuracy
        spread = group.accuracy if group.accuracy is not None else default
        spread = 1 / self.options if spread is None else spread
        right = keys.PROBABILITY.quantiles(spread, _QUANTILES).mean()
        return np.asarray(np.where(np.eye(self.options), right, (1 - right) / (self.options - 1)))

    @functools.cached_property
    def single_crowd(self) -> tuple[Floats, float] | None:
        """On two symmetric options: the chances that an answer is right, and its price."""
        pooled = self.pooled(self.groups) if self.options == 2 else None
        if pooled is None or not np.isclose(pooled[0][0, 0], pooled[0][1, 1]):
            return None
        return 0.5 + (pooled[0][0, 0] - 0.5) * self.eases, pooled[1]

    @functools.cached_property
    def drawn_workers(self) -> list[list[WorkerFacts]]:
        """The plain groups' workers in each of the first replications, unless there are many."""
        size = sum(group.count for group in self.plain_groups) * len(self.tasks.types)
        if not 0 < size <= _MOST_ACCURACIES or any(group.confusion for group in self.plain_groups):
            return []
        return [
            [
                facts
                for group in self.plain_groups
                for facts in draw_group(
                    group, self.behaviors[group.name], self.tasks, Seeds(self.scenario.seed, number)
                )
            ]
            for number in range(min(self.scenario.replications, _MOST_REPLICATIONS))
        ]

    def optimal_stopping(self) -> _NamedPoints:
        prior = self.tasks.prior
        if self.single_crowd and (prior is None or prior[0] == prior[1]):
            accuracies, price = self.single_crowd
            for answers, error in dict.fromkeys(stopping.optimal_stopping(accuracies)):
                yield "best stopping, workers unknown", answers * price * self.scale, error

    def stopping_rule(self, c: float, epsilon: float, most: float | None = None) -> _NamedPoints:
        if self.single_crowd and (
            result := stopping.stopping_rule(self.single_crowd[0], c, epsilon, most)
        ):
            cost = result[0] * self.single_crowd[1] * self.scale
            yield f"exact rule, epsilon={epsilon:g}", cost, result[1]

    def fixed_crowds(self, c: float, most: float | None = None) -> _NamedPoints:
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
            result = best_crowd.single_crowd_rule(
                response, prior / prior.sum(), self.eases, c, most, rng
            )
            if result:
                yield name, result[0] * float(shares @ prices) * self.scale, result[1]

    def offline_optimum(self, epsilon: float) -> _NamedPoints:
        # The guarantee needs every task to be as easy as the next, and every worker accounted for.
        if self.options > 2 or np.ptp(self.eases) or self.plain_groups != self.groups:
            return
        types = len(self.tasks.types)
        sizes = (self.tasks.count + np.arange(types)[::-1]) // types
        costs = [
            optimal_assignment.offline_optimum(
                ((2 * np.array([facts.accuracies for facts in workers]) - 1) * self.eases[0]) ** 2,
                np.array([facts.price for facts in workers]),
                np.array([_known_capacity(facts) for facts in workers]),
                sizes.astype(float),
                epsilon,
            )
            for workers in self.drawn_workers
        ]
        if None not in costs and (cost := interval(costs)["mean"]) is not None:
            yield "offline optimum", cost * (1 + self.scenario.market.fee), epsilon

    def selection_bound(self, task_budget: float) -> _NamedPoints:
        if self.options > 2 or len(self.tasks.types) > _MOST_OPTIONS or not self.drawn_workers:
            return
        costs, bounds, by_budget = [], [], []
        eases = keys.PROBABILITY.quantiles(self.tasks.ease, 20 if np.ptp(self.eases) else 1)
        for workers in self.drawn_workers:
            prices = np.array([facts.price for facts in workers]) * (1 + self.scenario.market.fee)
            for accuracies in np.array([facts.accuracies for facts in workers]).T:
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


def _known_capacity(facts: WorkerFacts) -> float:
    return facts.capacity if facts.announced_capacity is None else facts.announced_capacity


#: The limits that a strategy's `yardsticks()` can ask for.
_REQUESTED_LIMITS: dict[str, Callable[..., _NamedPoints]] = {
    "stopping-rule": _WorldModel.stopping_rule,
    "fixed-crowds": _WorldModel.fixed_crowds,
    "offline-optimum": _WorldModel.offline_optimum,
    "selection-bound": _WorldModel.selection_bound,
}


def _world_limits(cells: list[Cell], registry: Registry) -> list[LimitCurve]:
    """The limits of the world that these cells share, or none if the theory does not cover it."""
    scenario = cells[0].scenario
    if scenario.tasks is None or scenario.tasks.misleading or scenario.attack is not None:
        return []
    if scenario.tasks.ordered or any(
        group.shared_mistakes or group.model for group in scenario.workers
    ):
        return []
    requesters = (requester for cell in cells for requester in cell.scenario.requesters)
    if any(requester.pay is not None for requester in requesters):
        return []  # The limits are in the workers' own prices.
    if any(group.min_wage for group in scenario.workers):
        return []
    model = _WorldModel(scenario, scenario.tasks, registry)
    curves: dict[str, list[LimitPoint]] = {}

    @functools.cache
    def measure(name: str, **arguments: object) -> list[tuple[str, float, float]]:
        return list(_REQUESTED_LIMITS[name](model, **arguments))

    for name, cost, error in model.optimal_stopping():
        curves.setdefault(name, []).append({"cost": cost, "error_rate": error})
    for cell in cells:
        for requester, point in zip(cell.scenario.requesters, cell.points, strict=True):
            asked = bind_requester(requester, registry)[0].build().yardsticks()
            for kind in [kind for kind in asked if kind in _REQUESTED_LIMITS]:
                for name, cost, error in measure(kind, **asked[kind]):
                    curves.setdefault(name, []).append(
                        LimitPoint(
                            cost=cost, error_rate=error, requester=requester.name, point=point
                        )
                    )
    return [{"name": name, "points": points} for name, points in curves.items()]


def add_limits(summary: Summary, plan: Plan) -> None:
    """Give each world of the summary its `limits`, with a competitive ratio where there is one."""
    registry = Registry(plan.cells[0].plugins)
    by_world: dict[str, list[Cell]] = {}
    for cell in plan.cells:
        by_world.setdefault(repr(cell.world), []).append(cell)
    costs = {(row["requester"], repr(row["point"])): row["cost"] for row in summary["results"]}
    for number, world in enumerate(summary["worlds"]):
        cells = by_world.get(repr(world["world"])) if number < _MOST_WORLDS else None
        try:
            world["limits"] = _world_limits(cells, registry) if cells else []
        except Exception as error:  # A plugin's yardsticks() must not cost the user their results.
            warnings.warn(
                f"the theoretical limits were not computed: {describe_exception(error)}",
                stacklevel=2,
            )
            world["limits"] = []
        for limit in world["limits"]:
            for point in limit["points"] if limit["name"] == "offline optimum" else ():
                paid = costs.get((point["requester"], repr(point["point"])))
                if paid and paid["mean"] is not None and point["cost"]:
                    point["competitive_ratio"] = paid["mean"] / point["cost"]
