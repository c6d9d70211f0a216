"""Joining the names in a scenario to plugin classes, with their parameters checked."""

import functools
from collections.abc import Callable, Mapping
from typing import Any

import attrs

from crowdsim.errors import InputError, KeyProblem, first_cause
from crowdsim.market.requester import Policy
from crowdsim.plugin.behavior import Behavior
from crowdsim.plugin.registry import Plugin, Registry
from crowdsim.scenario.model import ATTACKERS, Ally, Attack, Requester, Scenario, Workers
from crowdsim.scenario.structure import structure
from crowdsim.world.facts import Conduct
from crowdsim.world.replay import GROUP as RECORDED_GROUP
from crowdsim.world.takeover import Band

Bound = tuple[Plugin, Callable[[], Any]]


class _AsRecorded(Behavior):
    honest = True


def bind(
    registry: Registry,
    kind: str,
    named: str | type,
    params: Mapping[str, Any],
    params_key: str = "params",
) -> Bound:
    """The plugin, and a function that builds a fresh instance of it."""
    try:
        plugin = registry.find(kind, named)
    except InputError as error:
        raise KeyProblem(kind, str(error)) from None
    registry.warn_of_slips(plugin)
    build = functools.partial(structure, params, plugin.cls)
    try:
        build()
    except KeyProblem as problem:
        if params and not attrs.has(plugin.cls) and problem.problem.startswith("unknown key"):
            hint = f"; to have params, class {plugin.cls.__name__} needs @attrs.define"
            problem = KeyProblem(problem.key, problem.problem + hint)
        raise problem.under(params_key) from first_cause(problem)
    return plugin, build


def bind_requester(requester: Requester, registry: Registry) -> tuple[Policy, Bound | None]:
    plugin, build = bind(registry, "strategy", requester.strategy, requester.params)
    aggregator = None
    if requester.aggregator is not None:
        aggregator = bind(
            registry,
            "aggregator",
            requester.aggregator,
            requester.aggregator_params,
            "aggregator_params",
        )
    terms = requester.budget, aggregator is not None, requester.admission, requester.pay
    policy = Policy(requester.name, plugin.name, build, *terms)
    return policy, aggregator


def bind_world(scenario: Scenario, registry: Registry) -> dict[str, Conduct]:
    """Each worker group's conduct, by the group's name."""
    conducts = {}
    if scenario.trace is not None:
        conducts[RECORDED_GROUP] = Conduct("recorded", _AsRecorded, _AsRecorded)
    for group in scenario.workers:
        conducts[group.name] = _conduct(registry, group, f"workers.{group.name}")
    if scenario.attack is not None:
        conducts[ATTACKERS] = bind_attack(scenario.attack, registry)[0].conduct
    return conducts


def bind_attack(attack: Attack, registry: Registry) -> list[Band]:
    """The attack's own behavior, and then its allies."""
    own = 1 - sum(ally.part for ally in attack.allies)
    return [
        Band(_conduct(registry, attack, "attack"), own, attack.speed),
        *(
            Band(_conduct(registry, ally, f"attack.allies[{place}]"), ally.part, ally.speed)
            for place, ally in enumerate(attack.allies)
        ),
    ]


def _conduct(registry: Registry, table: Workers | Attack | Ally, key: str) -> Conduct:
    try:
        plugin, build = bind(registry, "behavior", table.behavior, table.params)
    except KeyProblem as problem:
        raise problem.under(key) from None
    return Conduct(plugin.name, plugin.cls, build)
