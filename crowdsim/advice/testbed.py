"""Where `recommend` tries its policies: a scenario, replay of a pilot, or a crowd fitted to one."""

import functools
import os
import warnings
from collections.abc import Mapping
from typing import Final, Literal

import attrs
import numpy as np

from crowdsim.advice.environment import Environment
from crowdsim.advice.fit_check import check_fit
from crowdsim.advice.fitted_scenario import FittedWorld, can_fit
from crowdsim.advice.pilot import Pilot, read_pilot, replay_environment
from crowdsim.common.error_measure import DISAGREEMENT, ERROR, ErrorMeasure
from crowdsim.common.errors import InputError, quoted
from crowdsim.common.json_types import Document
from crowdsim.experiments.runner import Progress
from crowdsim.experiments.runs.executors import Executor
from crowdsim.experiments.runs.plan import RunPlanner
from crowdsim.labels.analysis.file_summary import FileSummary
from crowdsim.labels.dataset import UNKNOWN
from crowdsim.labels.reading.read_options import MAJORITY, ReadOptions
from crowdsim.simulator.scenario.keys import Scenario
from crowdsim.simulator.scenario.loading import shipped_scenarios, to_plain

#: The kinds of testbed, as the `basis` of a recommendation names them.
Basis = Literal["replay", "fitted crowd", "scenario"]
REPLAY: Final = "replay"

_MOST_SIMULATED = 5000
#: The keys of a replay's `[market]` that the fitted crowd which stands in for it takes over.
_MARKET_KEYS_KEPT = ("fee", "rounds", "exclude_listed")
#: Replay is trusted over a fitted crowd when it has this many answers a task, truths for this share
#: of the tasks, and at most this share of answers that had to be drawn to even it out.
_REPLAY_OVERLAP, _REPLAY_TRUTHS, _REPLAY_DRAWN = 5, 0.5, 0.4


@attrs.frozen
class Testbed:
    """The environment in which the policies are tried, and the full-size job that it stands for."""

    basis: Basis
    environment: Environment
    #: The size of the full-size job.
    tasks: int
    measure: ErrorMeasure
    pilot: Pilot | None = None
    #: What was read, if the user gave a label file.
    file_summary: FileSummary | None = None
    #: The warning that a fitted crowd fits poorly, if it does.
    fit_warning: str | None = None

    @property
    def most_answers(self) -> int | None:
        """On replay, no task can have more answers than the pilot has."""
        return self.pilot.overlap if self.pilot and self.basis == REPLAY else None

    @functools.cached_property
    def attack_environment(self) -> Environment:
        """On replay a cheater can take no more than they recorded, so a fitted crowd stands in."""
        if self.basis != REPLAY or self.pilot is None or not can_fit(self.pilot.data):
            return self.environment.with_few_tasks()
        replay = self.environment.world
        trace, market = replay["trace"], replay.get("market", {})
        world = _sized(_priced(self.pilot.fitted_world(), trace["price"]), self.tasks)
        world["tasks"]["gold"] = trace.get("gold", 0)
        world["tasks"]["mistake_costs"] = trace.get("mistake_costs", {})
        world["market"] |= {key: market[key] for key in _MARKET_KEYS_KEPT if key in market}
        world["plugins"] = replay.get("plugins", [])
        return attrs.evolve(self.environment, world=world, data=None).with_few_tasks()

    def in_rounds(self, rounds: int) -> "Testbed":
        """The same testbed, for a job that goes out in at most so many batches."""
        return attrs.evolve(self, environment=self.environment.in_rounds(rounds))

    def can_add_gold(self, gold: int) -> bool:
        """Whether it has no gold tasks, and real truths to make so many from."""
        if self.environment.has_gold:
            return False
        if not self.environment.is_replay or self.pilot is None:
            return self.measure == ERROR
        return self.pilot.has_truth and self.pilot.scored_tasks >= 4 * gold


def is_scenario(source: object) -> bool:
    """Whether the user gave `recommend` a scenario, and not answers."""
    if isinstance(source, str | os.PathLike):
        name = os.fspath(source)
        is_shipped = not os.path.exists(name) and name in shipped_scenarios()
        return name.lower().endswith(".toml") or is_shipped
    return isinstance(source, Scenario | Mapping)


def _sized(world: Document, tasks: int) -> Document:
    """The world with as many tasks as the full-size job, up to the most that are simulated."""
    return {**world, "tasks": {**world["tasks"], "count": min(tasks, _MOST_SIMULATED)}}


def _priced(world: FittedWorld, price: float) -> Document:
    """The world with this price for each group that has none of its own."""
    return {**world, "workers": [{"price": price, **group} for group in world["workers"]]}


def scenario_testbed(
    scenario: Scenario,
    tasks: int | None,
    price: float | None,
    executor: Executor,
    progress: Progress | None,
) -> Testbed:
    """The testbed for a scenario: its own world, or a replay if it has a `[trace]`."""
    world = {**to_plain(scenario), "sweep": {}}
    world["market"]["mode"] = "compare"
    if scenario.market.mode == "shared" and len(scenario.requesters) > 1:
        warnings.warn(
            "the advice is for a requester alone in this market, with no rival", stacklevel=2
        )
    if price is None and any(requester.pay is not None for requester in scenario.requesters):
        warnings.warn(
            "the advice starts from the workers' `price`, not from a requester's `pay`; "
            "use --price to start from another",
            stacklevel=2,
        )
    if scenario.tasks is not None:
        tasks = tasks or scenario.tasks.count
        measure: ErrorMeasure = DISAGREEMENT if scenario.tasks.truth_is_consensus else ERROR
        for group in world["workers"] if price else ():
            group["price"] = price
        return Testbed(
            "scenario", Environment(_sized(world, tasks), executor, progress), tasks, measure
        )
    assert scenario.trace is not None
    trace = attrs.evolve(scenario.trace, price=price) if price else scenario.trace
    data = RunPlanner(scenario).dataset(trace)
    pilot = Pilot.of(data, scenario.seed, truth_is_majority=scenario.trace.truth == MAJORITY)
    world["trace"]["price"] = float(trace.price)
    replay = Environment(world, executor, progress, pilot.replayable)
    return Testbed(REPLAY, replay, tasks or len(data.truth), pilot.measure, pilot)


def file_testbed(
    source: object,
    reading: ReadOptions,
    tasks: int | None,
    price: float | None,
    seed: int,
    executor: Executor,
    progress: Progress | None,
) -> Testbed:
    """The testbed for a label file: a replay if it holds enough, and otherwise a fitted crowd."""
    pilot, summary = read_pilot(source, seed, reading, "--price", is_price_set=price is not None)
    tasks = tasks or len(pilot.data.truth)
    is_unpriced = np.isnan(pilot.data.prices)
    if price is None and is_unpriced.any() and not is_unpriced.all():
        name = pilot.data.worker_names[is_unpriced.argmax()]
        raise InputError(
            f"some workers have a price, but not {quoted(name)}; give the rest theirs with --prices"
        )
    price = price or 1.0
    if (
        pilot.overlap >= _REPLAY_OVERLAP
        and not pilot.patchy_crowds
        and pilot.drawn_share <= _REPLAY_DRAWN
        and (pilot.scored.truth != UNKNOWN).mean() >= _REPLAY_TRUTHS
    ):
        replay = replay_environment(pilot, executor, progress, price)
        return Testbed(REPLAY, replay, tasks, pilot.measure, pilot, summary)
    world = pilot.fitted_world()
    fit_warning = check_fit(pilot, world, executor, progress).warning
    fitted = Environment(_sized(_priced(world, price), tasks), executor, progress).with_gold(0)
    return Testbed("fitted crowd", fitted, tasks, pilot.measure, pilot, summary, fit_warning)
