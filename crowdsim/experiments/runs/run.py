"""What defines one run: a cell of the experiment, a replication, and the world that they make."""

import math
from collections.abc import Callable

import attrs

from crowdsim.common.json_types import Point
from crowdsim.common.seeds import Seeds
from crowdsim.experiments.metrics.run_metrics import Metrics
from crowdsim.experiments.metrics.run_record import (
    RECORD_FORMAT,
    RequesterResult,
    RunRecord,
)
from crowdsim.labels.dataset import Dataset
from crowdsim.plugin_api.registry import PluginSource, Registry
from crowdsim.plugin_api.requester_state.state import RequesterState
from crowdsim.simulator.plugin_binding import bind_attack, bind_world
from crowdsim.simulator.scenario.keys import Scenario
from crowdsim.simulator.world.arrivals_and_hours import arrival_times
from crowdsim.simulator.world.attacker_accounts import with_attackers
from crowdsim.simulator.world.from_trace import RECORDED_GROUP, replay_world
from crowdsim.simulator.world.hidden_facts import World
from crowdsim.simulator.world.synthetic import draw_world

#: Measures a finished requester, given its state and the tasks' truths.
Probe = Callable[[RequesterState, list[int]], Metrics]

#: The names of a run's files in its scratch folder.
LOG_FILE, LABELS_FILE = "events", "labels"


@attrs.frozen(eq=False)
class Cell:
    """One market of an experiment: a scenario with no sweep, and only the requesters in it."""

    scenario: Scenario
    #: By requester: all swept values behind its result.
    points: list[Point]
    #: The part of those that describes the world. Results are paired within it.
    world: Point
    plugins: tuple[PluginSource, ...] = ()
    #: The recorded answers, if the scenario replays a trace.
    data: Dataset | None = None
    #: Further measures of a finished requester, stored as metrics named "extra:...".
    probe: Probe | None = None
    #: Soon after this much is spent, the run ends as if at its horizon. No strategy knows of it.
    spending_limit: float = math.inf


@attrs.frozen(eq=False)
class Run:
    """One replication of one cell. It carries all that another process needs to simulate it."""

    id: str
    cell: Cell
    replication: int

    def _record(self) -> RunRecord:
        return {
            "format": RECORD_FORMAT,
            "run": self.id,
            "replication": self.replication,
            "world": self.cell.world,
        }

    def finished_record(self, results: list[RequesterResult]) -> RunRecord:
        return {**self._record(), "results": results}

    def failed_record(self, error: str) -> RunRecord:
        names = [requester.name for requester in self.cell.scenario.requesters]
        return {**self._record(), "error": error, "requesters": names, "points": self.cell.points}


def make_world(cell: Cell, replication: int, registry: Registry) -> World:
    """The tasks and workers of one replication, drawn afresh or taken from the trace."""
    scenario = cell.scenario
    seeds, behaviors = Seeds(scenario.seed, replication), bind_world(scenario, registry)
    if scenario.trace is not None and cell.data is not None:
        world = replay_world(scenario.trace, cell.data, behaviors[RECORDED_GROUP], seeds)
    else:
        assert scenario.tasks is not None
        world = draw_world(scenario.tasks, scenario.workers, behaviors, seeds)
    if scenario.attack is not None:
        world = with_attackers(world, bind_attack(scenario.attack, registry), scenario.attack.share)
    if (arrivals := scenario.arrivals) is not None:
        times = arrival_times(arrivals, world.tasks.count, seeds)
        world = attrs.evolve(world, arrivals=times, max_wait=arrivals.max_wait)
    return world
