"""Joining the names in a scenario to plugin classes, with their parameters checked."""

from crowdsim.common.errors import KeyProblem
from crowdsim.plugin_api.behavior import Behavior
from crowdsim.plugin_api.binding import BoundPlugin, bind
from crowdsim.plugin_api.registry import Registry
from crowdsim.simulator.market.requester_setup import RequesterSetup
from crowdsim.simulator.scenario.keys import ATTACKERS, Ally, Attack, Requester, Scenario, Workers
from crowdsim.simulator.world.attacker_accounts import AttackerGroup
from crowdsim.simulator.world.from_trace import RECORDED_GROUP
from crowdsim.simulator.world.hidden_facts import BoundBehavior


class _AsRecorded(Behavior):
    """The behavior of a trace's workers, who give the answers that were recorded."""

    honest = True


def bind_requester(
    requester: Requester, registry: Registry
) -> tuple[RequesterSetup, BoundPlugin | None]:
    """The requester as a market takes it, and its aggregator if it has one."""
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
    setup = RequesterSetup(
        name=requester.name,
        strategy_name=plugin.name,
        build=build,
        budget=requester.budget,
        keeps_answers=aggregator is not None,
        admission=requester.admission,
        pay=requester.pay,
    )
    return setup, aggregator


def bind_world(scenario: Scenario, registry: Registry) -> dict[str, BoundBehavior]:
    """Each worker group's behavior, by the group's name."""
    behaviors = {}
    if scenario.trace is not None:
        behaviors[RECORDED_GROUP] = BoundBehavior("recorded", _AsRecorded, _AsRecorded)
    for group in scenario.workers:
        behaviors[group.name] = _bound_behavior(registry, group, f"workers.{group.name}")
    if scenario.attack is not None:
        behaviors[ATTACKERS] = bind_attack(scenario.attack, registry)[0].behavior
    return behaviors


def bind_attack(attack: Attack, registry: Registry) -> list[AttackerGroup]:
    """The attack's own cheaters, and then those of each ally."""
    own_part = 1 - sum(ally.part for ally in attack.allies)
    groups = [AttackerGroup(_bound_behavior(registry, attack, "attack"), own_part, attack.speed)]
    for index, ally in enumerate(attack.allies):
        behavior = _bound_behavior(registry, ally, f"attack.allies[{index}]")
        groups.append(AttackerGroup(behavior, ally.part, ally.speed))
    return groups


def _bound_behavior(registry: Registry, table: Workers | Attack | Ally, key: str) -> BoundBehavior:
    try:
        plugin, build = bind(registry, "behavior", table.behavior, table.params)
    except KeyProblem as problem:
        raise problem.under(key) from None
    return BoundBehavior(plugin.name, plugin.cls, build)
