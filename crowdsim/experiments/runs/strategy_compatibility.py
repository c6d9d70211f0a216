"""Whether a requester can work in a world, as far as that shows before a run."""

from crowdsim.common.errors import KeyProblem, quoted, unknown
from crowdsim.labels.dataset import Dataset
from crowdsim.plugin_api.registry import Plugin, Registry
from crowdsim.plugin_api.strategy import Strategy
from crowdsim.simulator.rounds.strategy_needs import static_need, unmet_need_message
from crowdsim.simulator.scenario.keys import Requester, Scenario, is_model


def incompatibility(strategy: Plugin, world: Scenario) -> str | None:
    """Why the strategy cannot work in this world, or None if it can."""
    if world.market.rounds is not None and (need := static_need(strategy.cls)):
        return unmet_need_message(strategy.name, need)
    if world.arrivals is not None and strategy.cls.task_arrived is Strategy.task_arrived:
        return (
            f"{quoted(strategy.name)} cannot work on a stream: it has no task_arrived() method, "
            "so it would miss the later tasks; choose another strategy, or remove [arrivals]"
        )
    return None


def check_compatible(
    requester: Requester, world: Scenario, data: Dataset | None, registry: Registry
) -> None:
    """Raise if the world lacks what the requester's strategy, admission rules or pay need."""
    key = f"requesters.{requester.name}"
    if why := incompatibility(registry.find("strategy", requester.strategy), world):
        raise KeyProblem(f"{key}.strategy", why)
    tasks, gold = _sizes(world, data)
    if world.arrivals is not None:
        world.arrivals.check_covers(tasks)
    if requester.admission and (length := requester.admission.qualification or 0) > gold:
        problem = f"asks for {length:,} gold tasks, but there are {gold:,}"
        raise KeyProblem(f"{key}.admission.qualification", problem)
    for crowd in requester.pay if isinstance(requester.pay, dict) else ():
        if crowd not in (crowds := _crowds_of_people(world, data)):
            raise KeyProblem(f"{key}.pay", unknown("crowd of people", crowd, crowds))


def _sizes(world: Scenario, data: Dataset | None) -> tuple[int, int]:
    """The number of tasks to label, and that of gold tasks."""
    if world.tasks is not None:
        return world.tasks.count, world.tasks.gold * len(world.tasks.types)
    assert world.trace is not None
    assert data is not None
    return len(data.task_names) - world.trace.gold, world.trace.gold


def _crowds_of_people(world: Scenario, data: Dataset | None) -> list[str]:
    if data is not None:
        return [crowd for crowd in dict.fromkeys(data.crowds) if crowd not in data.models]
    has_model = any(group.model for group in world.workers)
    people = (group for group in world.workers if not is_model(group))
    return [crowd for group in people if (crowd := group.crowd or group.name * has_model)]
