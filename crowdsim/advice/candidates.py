"""The policies that `recommend` tries.

They are every installed strategy over the values that it declares, fixed overlap as the baseline,
and the settings of `bayes-guard` and the cascades that suit this job's crowds and goal.
"""

import itertools
import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from crowdsim.advice.candidate_policy import (
    BAYES_GUARD,
    CASCADE,
    FIXED_OVERLAP,
    CandidatePolicy,
    PolicyFamily,
)
from crowdsim.advice.cascade_candidates import cascade_families
from crowdsim.advice.goal import Goal
from crowdsim.common.errors import KeyProblem
from crowdsim.common.json_types import Params
from crowdsim.common.parameters import IN_PRICES, parameters, search_space
from crowdsim.experiments.runs.plan import RunPlanner
from crowdsim.experiments.runs.strategy_compatibility import incompatibility
from crowdsim.labels.analysis.aggregation import CONSENSUS_METHOD
from crowdsim.plugin_api.binding import bind
from crowdsim.plugin_api.registry import Plugin, Registry
from crowdsim.simulator.world.hidden_facts import World

#: A strategy that declares more settings than this has them thinned out.
_MOST_SETTINGS = 24
_OVERLAPS, _MOST_AGGREGATED = (*range(1, 16), 21, 29), 15

#: Among several prices the bill can double from one usual confidence to the next.
_LOW_CONFIDENCES = (0.6, 0.7, 0.85)
_CONFIDENCES_WITH_EMPHASIS = (0.8, 0.9, 0.95)
#: These are tried with no admission rules, because those cost time.
_CONFIDENCES_WITH_TIME_LIMIT = (0.8, 0.9, 0.95, 0.97, 0.99)
_EMPHASES_FOR_RECALL, _EMPHASES_FOR_PRECISION = (5, 20, 80), (0.2,)


def candidate_families(
    planner: RunPlanner, world: World, goal: Goal, price: float, most_answers: int | None
) -> Iterator[PolicyFamily]:
    """`price` is the mean price of an answer, and `most_answers` a replay's limit for a task."""
    for plugin in planner.registry.all("strategy"):
        # These two get settings of their own, below.
        if plugin.name not in (FIXED_OVERLAP, CASCADE) and not incompatibility(
            plugin, planner.scenario
        ):
            yield from _declared_families(planner.registry, plugin, price, most_answers)
    yield from _fixed_overlap_families(most_answers)
    yield from _bayes_guard_families(world, goal)
    yield from cascade_families(world, goal)


def _declared_families(
    registry: Registry, plugin: Plugin, price: float, most_answers: int | None
) -> Iterator[PolicyFamily]:
    """A strategy over the values that its parameters declare with `search=`."""
    fields, space = parameters(plugin.cls), search_space(plugin.cls)
    for name in [name for name in space if fields[name].metadata.get(IN_PRICES)]:
        space[name] = [round(value * price, 6) for value in space[name]]
    step, axis = math.ceil(math.prod(map(len, space.values())) / _MOST_SETTINGS), _axis(space)
    families: dict[str, list[CandidatePolicy]] = {}
    for values in itertools.islice(itertools.product(*space.values()), 0, None, step):
        params: Params = dict(zip(space, values, strict=True))
        if most_answers and "max_answers" in fields:
            params.setdefault("max_answers", most_answers)
        try:
            bind(registry, "strategy", plugin.name, params)
        except KeyProblem as problem:
            warnings.warn(f"{plugin.name} is not tried: {problem}", stacklevel=2)
            continue
        others = repr([value for name, value in params.items() if name != axis])
        families.setdefault(others, []).append({"strategy": plugin.name, "params": params})
    yield from families.values()


def _axis(space: Mapping[str, list[Any]]) -> str | None:
    """The parameter that varies within a family: the one with the most numbers, in order."""
    ordered = [
        name
        for name, values in space.items()
        if all(type(value) in (int, float) for value in values)
        and sorted(values) in (values, values[::-1])
    ]
    return max(ordered, key=lambda name: len(space[name]), default=None)


def _fixed_overlap_families(most_answers: int | None) -> Iterator[PolicyFamily]:
    """The baselines: a fixed number of answers, with a majority vote and with an aggregator."""
    overlaps = [overlap for overlap in _OVERLAPS if overlap <= (most_answers or overlap)]
    plain: PolicyFamily = [{"strategy": FIXED_OVERLAP, "params": {"overlap": n}} for n in overlaps]
    yield plain
    if aggregated := plain[1:_MOST_AGGREGATED]:
        yield [{**policy, "aggregator": CONSENSUS_METHOD} for policy in aggregated]


def _bayes_guard_families(world: World, goal: Goal) -> Iterator[PolicyFamily]:
    """More settings for several crowds, costly mistakes, targets for classes and time limits."""

    def family(confidences: Sequence[float], **params: object) -> PolicyFamily:
        return [
            {"strategy": BAYES_GUARD, "params": {"confidence": confidence, **params}}
            for confidence in confidences
        ]

    if len(world.crowds) > 1:
        yield family(_LOW_CONFIDENCES)
    if world.tasks.mistake_costs is not None:
        yield [{"strategy": BAYES_GUARD, "params": {}}]
    for targets, emphases in (
        (goal.recalls, _EMPHASES_FOR_RECALL),
        (goal.precisions, _EMPHASES_FOR_PRECISION),
    ):
        for emphasis in emphases if targets else ():
            yield family(_CONFIDENCES_WITH_EMPHASIS, emphasis=dict.fromkeys(targets, emphasis))
    if goal.has_time_limit and world.answerers is None:
        yield family(_CONFIDENCES_WITH_TIME_LIMIT, admit_all=True)
