"""The policies to try: every installed strategy, over the values that it declares."""

import itertools
import math
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

from crowdsim.advice.cascade_candidates import CASCADE
from crowdsim.advice.goal import Candidate
from crowdsim.advice.parameter_search import Ladder
from crowdsim.advice.pilot import BASELINE
from crowdsim.common.errors import KeyProblem
from crowdsim.common.parameters import IN_PRICES, parameters, search_space
from crowdsim.experiments.runs.compatibility_check import unsuited
from crowdsim.labels.analysis.aggregation import CONSENSUS_METHOD
from crowdsim.plugin_api.binding import bind
from crowdsim.plugin_api.registry import Plugin, Registry
from crowdsim.simulator.scenario.keys import Scenario

_MOST_SETTINGS = 24
_OVERLAPS, _MOST_AGGREGATED = (*range(1, 16), 21, 29), 15


def candidates(
    registry: Registry, price: float, most_answers: int | None, world: Scenario
) -> Iterator[Ladder]:
    """`most_answers` is a replay's limit."""
    for plugin in registry.all("strategy"):
        # Two get settings of their own.
        if plugin.name not in (BASELINE, CASCADE) and not unsuited(plugin, world):
            yield from _ladders(registry, plugin, price, most_answers)
    overlaps = [overlap for overlap in _OVERLAPS if overlap <= (most_answers or overlap)]
    fixed: list[Candidate] = [{"strategy": BASELINE, "params": {"overlap": n}} for n in overlaps]
    yield fixed
    if aggregated := fixed[1:_MOST_AGGREGATED]:
        yield [{**one, "aggregator": CONSENSUS_METHOD} for one in aggregated]


def _ladders(
    registry: Registry, plugin: Plugin, price: float, most_answers: int | None
) -> Iterator[Ladder]:
    fields, space = parameters(plugin.cls), search_space(plugin.cls)
    for name in [name for name in space if fields[name].metadata.get(IN_PRICES)]:
        space[name] = [round(value * price, 6) for value in space[name]]
    step, axis = math.ceil(math.prod(map(len, space.values())) / _MOST_SETTINGS), _axis(space)
    ladders: dict[str, list[Candidate]] = {}
    for values in itertools.islice(itertools.product(*space.values()), 0, None, step):
        params = dict(zip(space, values, strict=True))
        if most_answers and "max_answers" in fields:
            params.setdefault("max_answers", most_answers)
        try:
            bind(registry, "strategy", plugin.name, params)
        except KeyProblem as problem:
            warnings.warn(f"{plugin.name} is not tried: {problem}", stacklevel=2)
            continue
        others = repr([value for name, value in params.items() if name != axis])
        ladders.setdefault(others, []).append({"strategy": plugin.name, "params": params})
    yield from ladders.values()


def _axis(space: Mapping[str, list[Any]]) -> str | None:
    """The parameter with the longest list of numbers in order."""
    ordered = [
        name
        for name, values in space.items()
        if all(type(value) in (int, float) for value in values)
        and sorted(values) in (values, values[::-1])
    ]
    return max(ordered, key=lambda name: len(space[name]), default=None)
