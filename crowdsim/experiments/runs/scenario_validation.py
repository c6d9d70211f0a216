"""Checking a scenario without running it."""

import warnings
from collections.abc import Mapping
from typing import TypedDict

from crowdsim.common.errors import InputError
from crowdsim.experiments.runs import memory_estimate
from crowdsim.experiments.runs.plan import make_plan
from crowdsim.simulator.scenario.loading import ScenarioSource


class ValidScenario(TypedDict):
    """What `crowdsim.validate` returns: the size of a scenario that passed its checks."""

    format: int
    valid: bool
    name: str
    requesters: list[str]
    #: The number of cells.
    markets: int
    replications: int
    runs: int
    #: The bytes that its largest run needs at the least.
    least_memory: int


def validate_scenario(source: ScenarioSource, values: Mapping[str, object] | None) -> ValidScenario:
    plan = make_plan(source, values)
    try:
        memory_estimate.check_fits(plan)
    except InputError as shortage:  # The scenario may be meant for a larger machine.
        warnings.warn(str(shortage), stacklevel=3)
    return {
        "format": 1,
        "valid": True,
        "name": plan.scenario.name,
        "requesters": [requester.name for requester in plan.scenario.requesters],
        "markets": len(plan.cells),
        "replications": plan.scenario.replications,
        "runs": plan.size,
        "least_memory": max(map(memory_estimate.least_memory, plan.cells)),
    }
