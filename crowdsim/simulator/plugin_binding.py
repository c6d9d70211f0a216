"""Joining the names in a scenario to plugin classes, with their parameters checked."""

from crowdsim.common.errors import KeyProblem
from crowdsim.plugin_api.behavior import Behavior
from crowdsim.plugin_api.binding import Bound, bind
from crowdsim.plugin_api.registry import Registry
from crowdsim.simulator.market.requester_agent import RequesterSetup
from crowdsim.simulator.scenario.keys import ATTACKERS, Ally, Attack, Requester, Scenario, Workers
from crowdsim.simulator.world.attacker_accounts import Band
from crowdsim.simulator.world.from_trace import GROUP as RECORDED_GROUP
from crowdsim.simulator.world.hidden_facts import BoundBehavior


class _AsRecorded(Behavior):
    honest = True


def bind_requester(requester: Requester, registry: Registry) -> tuple[RequesterSetup, Bound | None]:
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
    policy = RequesterSetup(requester.name, plugin.name, build, *terms)
    return policy, aggregator


def bind_world(scenario: Scenario, registry: Registry) -> dict[str, BoundBehavior]:
    """Each worker group's conduct, by the group's name."""
    behaviors = {}
    if scenario.trace is not None:
        behaviors[RECORDED_GROUP] = BoundBehavior("recorded", _AsRecorded, _AsRecorded)
    for group in scenario.workers:
        behaviors[group.name] = _bound_behavior(registry, group, f"workers.{group.name}")
    if scenario.attack is not None:
        behaviors[ATTACKERS] = bind_attack(scenario.attack, registry)[0].behavior
    return behaviors


def bind_attack(attack: Attack, registry: Registry) -> list[Band]:
    """The attack's own behavior, and then its allies."""
    own = 1 - sum(ally.part for ally in attack.allies)
    return [
        Band(_bound_behavior(registry, attack, "attack"), own, attack.speed),
        *(
            Band(_bound_behavior(registry, ally, f"attack.allies[{place}]"), ally.part, ally.speed)
            for place, ally in enumerate(attack.allies)
        ),
    ]


def _bound_behavior(registry: Registry, table: Workers | Attack | Ally, key: str) -> BoundBehavior:
    try:
        plugin, build = bind(registry, "behavior", table.behavior, table.params)
    except KeyProblem as problem:
        raise problem.under(key) from None
    return BoundBehavior(plugin.name, plugin.cls, build)
