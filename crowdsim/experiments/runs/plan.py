"""Checking a scenario against its plugins and data, and laying out its runs."""

import hashlib
import itertools
import math
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import attrs

from crowdsim.common import limits
from crowdsim.common.errors import InputError, KeyProblem, lines_of, quoted, unknown, with_details
from crowdsim.common.json_types import Document, Point
from crowdsim.common.key_validation import structure
from crowdsim.common.parameters import parameters
from crowdsim.common.text import point_text, slug
from crowdsim.experiments.runs.run import Cell, Run
from crowdsim.experiments.runs.scenario_plugins import plugin_sources
from crowdsim.experiments.runs.strategy_compatibility import check_compatible
from crowdsim.experiments.runs.sweep_points import sweep_points
from crowdsim.labels.dataset import UNKNOWN, Dataset
from crowdsim.plugin_api.registry import PluginFile, Registry
from crowdsim.simulator.plugin_binding import bind_requester, bind_world
from crowdsim.simulator.scenario.keys import Requester, Scenario, Trace, Unstated
from crowdsim.simulator.scenario.loading import (
    ScenarioSource,
    errors_attributed_to,
    load_scenario,
    to_plain,
)
from crowdsim.simulator.scenario.mistake_costs import cost_matrix
from crowdsim.simulator.scenario.overrides import with_values

_WORLD_TABLES = ("market", "tasks", "workers", "trace", "arrivals", "attack")
_REQUESTER_KEYS = ("budget", "aggregator", "admission", "pay")


@attrs.frozen(eq=False)
class Plan:
    """Every market of an experiment. Each cell is run `scenario.replications` times."""

    scenario: Scenario
    cells: list[Cell]
    #: The replications before this one have been run already.
    first: int = 0

    def runs(self) -> Iterator[Run]:
        for number, cell in enumerate(self.cells):
            names = "-".join(requester.name for requester in cell.scenario.requesters)
            for replication in range(self.first, self.scenario.replications):
                yield Run(f"{number:04d}-{slug(names)}-r{replication:03d}", cell, replication)

    @property
    def size(self) -> int:
        """The number of runs."""
        return len(self.cells) * (self.scenario.replications - self.first)

    def fingerprint(self) -> str:
        """A digest of the scenario, its data and its plugin files, which moving them keeps."""
        digest = hashlib.sha256()
        for cell in self.cells:
            data = {**to_plain(cell.scenario), "plugins": None, "target_error": None}
            if trace := cell.scenario.trace:
                files = dict.fromkeys(("answers", "truth", "prices"))
                data["trace"] = data["trace"] | {"price": trace.price} | files
            digest.update(ascii((data, cell.points)).encode())
        for dataset in dict.fromkeys(cell.data for cell in self.cells):
            digest.update(dataset.digest() if dataset else b"")
        for source in self.cells[0].plugins:
            if isinstance(source, PluginFile):
                digest.update(source.source)
        return digest.hexdigest()

    def inputs(self) -> set[object]:
        """The files that the scenario names."""
        traces = [cell.scenario.trace for cell in self.cells if cell.scenario.trace]
        named = (path for trace in traces for path in (trace.answers, trace.truth, trace.prices))
        lists = (value if isinstance(value, list) else [value] for value in named)
        files = {path for paths in lists for path in paths if not isinstance(path, dict)}
        sources = self.cells[0].plugins
        return {*files, *(source.path for source in sources if isinstance(source, PluginFile))}


class RunPlanner:
    """Turns variants of one scenario into cells, loading its plugins and data only once."""

    def __init__(self, scenario: Scenario, data: Dataset | None = None) -> None:
        """`data` stands in for the file that the scenario's trace names."""
        self._data = data
        self.scenario = scenario
        self.sources = plugin_sources(scenario)
        try:
            self.registry = Registry(self.sources, warns=True)
        except InputError as clash:
            raise KeyProblem("plugins", str(clash)) from None
        for failure in self.registry.failures:
            warnings.warn(failure, stacklevel=2)
        self._datasets: dict[str, Dataset] = {}

    def plan(self, cells: list[Cell], scenario: Scenario | None = None) -> Plan:
        """The plan that runs these cells, if it is within the limits on size."""
        scenario = scenario or self.scenario
        _check_size(len(cells), scenario.replications)
        return Plan(scenario, cells)

    def cells(self, scenario: Scenario, shared_point: Point | None = None) -> list[Cell]:
        """One cell for each point of the scenario's sweeps; `shared_point` labels them all."""
        worlds = sweep_points(scenario.sweep, "sweep")
        for path in worlds[0]:
            if (table := path.partition(".")[0]) not in _WORLD_TABLES:
                hint = "; sweep a requester's values in its own `sweep`" * (table == "requesters")
                raise KeyProblem(f"sweep.{path}", unknown("table", table, _WORLD_TABLES) + hint)
        variants = [self._variants(requester) for requester in scenario.requesters]
        plain = {**to_plain(scenario), "sweep": {}}
        cells: list[Cell] = []
        for world_point in worlds:
            world = self._world(plain, world_point)
            data = self.dataset(world.trace) if world.trace else None
            for variant, _ in itertools.chain.from_iterable(variants):
                check_compatible(variant, world, data, self.registry)
            shared = world.market.mode == "shared"
            count = math.prod(map(len, variants)) if shared else sum(map(len, variants))
            _check_size(count * len(worlds), scenario.replications)
            alone = ((variant,) for variant in itertools.chain.from_iterable(variants))
            common = {**(shared_point or {}), **world_point}
            for together in itertools.product(*variants) if shared else alone:
                market = attrs.evolve(world, requesters=[requester for requester, _ in together])
                points = [
                    {**common, **_rivals_point(together, own), **point} for own, point in together
                ]
                cells.append(Cell(market, points, common, self.sources, data))
        return cells

    def _world(self, plain: Document, point: Point) -> Scenario:
        """The scenario at one point of its top-level sweep."""
        try:
            world = structure(with_values(plain, point), Scenario)
            bind_world(world, self.registry)
        except KeyProblem as problem:
            where = f" (at the sweep point {point_text(point)})" if point else ""
            raise KeyProblem(problem.key, problem.problem + where) from None
        return world

    def _variants(self, requester: Requester) -> list[tuple[Requester, Point]]:
        """The requester at each point of its own sweep."""
        key = f"requesters.{requester.name}"
        variants = []
        for point in sweep_points(requester.sweep, f"{key}.sweep"):
            own = {name: value for name, value in point.items() if name in _REQUESTER_KEYS}
            params = {name: value for name, value in point.items() if name not in own}
            fields = attrs.asdict(requester, recurse=False)
            fields["admission"] = requester.admission and requester.admission.stated()
            fields |= {"params": {**requester.params, **params}, "sweep": {}, **own}
            try:
                variant = structure(fields, Requester)
                bind_requester(variant, self.registry)
            except KeyProblem as problem:
                name = problem.key.removeprefix("params.")
                if name not in point:
                    raise problem.under(key) from None
                raise KeyProblem(
                    f"{key}.sweep.{name}", self._sweep_problem(problem, requester)
                ) from None
            variants.append((variant, point))
        return variants

    def _sweep_problem(self, problem: KeyProblem, requester: Requester) -> str:
        """A swept name may be a key of the requester too, so the suggestion must include those."""
        if not problem.problem.startswith("unknown key"):
            return problem.problem
        strategy = self.registry.find("strategy", requester.strategy)
        valid = [*parameters(strategy.cls), *_REQUESTER_KEYS]
        return unknown("key", problem.key.removeprefix("params."), valid)

    def dataset(self, trace: Trace) -> Dataset:
        """The trace's answers, read once for all the traces that read them alike."""
        reading = attrs.evolve(trace, gold=0, order="shuffled", price=1.0, mistake_costs={})
        key = repr((reading, _states_price(trace)))
        if key not in self._datasets:
            try:
                self._datasets[key] = self._data or _read_trace(trace)
            except InputError as error:
                headline, *details = lines_of(error)
                raise with_details(KeyProblem("trace", headline), details) from None
        data = self._datasets[key]
        try:
            cost_matrix(trace.mistake_costs, data.options)
        except KeyProblem as problem:
            raise problem.under("trace") from None
        known = int((data.truth != UNKNOWN).sum())
        if trace.gold > min(known, len(data.task_names) - 1):
            raise KeyProblem(
                "trace.gold",
                f"asks for {trace.gold:,} gold tasks, but the truth of {known:,} of the "
                f"{len(data.task_names):,} tasks is known, and one must be left to label",
            )
        return data


def _states_price(trace: Trace) -> bool:
    return not isinstance(trace.price, Unstated)


def _read_trace(trace: Trace) -> Dataset:
    from crowdsim.labels.reading.read_options import ReadOptions
    from crowdsim.labels.reading.reader import read_priced

    keys = attrs.asdict(trace)
    reading: Any = {key: keys[key] for key in ReadOptions.__annotations__}
    data = read_priced(trace.answers, reading, "`price` in [trace]", is_set=_states_price(trace))
    origin = " and ".join(trace.answers) if isinstance(trace.answers, list) else trace.answers
    if len(data.options) < 2:
        raise InputError(f"{origin}: every answer is {quoted(data.options[0])}")
    for remark in data.reading_notes():
        warnings.warn(f"{origin}: {remark}", stacklevel=2)
    return data


def make_plan(source: ScenarioSource, values: Mapping[str, object] | None = None) -> Plan:
    """Load a scenario, with `values` in place of its own, and plan all of its runs."""
    scenario = load_scenario(source, set=values)
    with errors_attributed_to(source):
        planner = RunPlanner(scenario)
        if scenario.tasks and scenario.tasks.truth_is_consensus:
            message = "this crowd was fitted with no truth: read error as disagreement with the"
            warnings.warn(f"{message} consensus", stacklevel=2)
        return planner.plan(planner.cells(scenario))


def _rivals_point(together: tuple[tuple[Requester, Point], ...], own: Requester) -> Point:
    """In a shared market, the others' swept values are part of what a requester faced."""
    return {
        f"requesters.{rival.name}.{key}": value
        for rival, point in together
        if rival is not own
        for key, value in point.items()
    }


def _check_size(points: int, replications: int) -> None:
    if points > limits.SWEEP_POINTS:
        raise KeyProblem(
            "sweep", f"has more than the limit of {limits.SWEEP_POINTS:,} points in all"
        )
    if points * replications > limits.RUNS:
        raise KeyProblem(
            "replications",
            f"makes {points * replications:,} runs, more than the limit of {limits.RUNS:,}",
        )
