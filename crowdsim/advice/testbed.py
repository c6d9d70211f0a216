"""Where `recommend` tries its policies: a scenario, replay of a pilot, or a crowd fitted to one."""

import functools
import os
import warnings
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from crowdsim.advice import pilot as evidence
from crowdsim.advice.calibration import check_fit, read_pilot
from crowdsim.advice.fitted_scenario import can_fit
from crowdsim.advice.pilot import Bench, Pilot, replay_bench
from crowdsim.common.errors import InputError, shown
from crowdsim.experiments.runner import Progress
from crowdsim.experiments.runs.executors import Executor
from crowdsim.experiments.runs.plan import RunPlanner
from crowdsim.labels.dataset import UNKNOWN
from crowdsim.labels.reading.options import MAJORITY, ReadOptions
from crowdsim.simulator.scenario.keys import Scenario
from crowdsim.simulator.scenario.loading import shipped_scenarios, to_plain

REPLAY = "replay"
_MOST_SIMULATED = 5000
_RULES_KEPT = ("fee", "rounds", "exclude_listed")
#: Replay is trusted over a fitted crowd when it has this many answers a task, truths for this share
#: of the tasks, and at most this share of answers that had to be drawn to even it out.
_REPLAY_OVERLAP, _REPLAY_TRUTHS, _REPLAY_DRAWN = 5, 0.5, 0.4


@attrs.frozen
class Ground:
    """Where the policies are tried, and what the results there stand for."""

    basis: str
    bench: Bench
    tasks: int
    measure: str
    pilot: Pilot | None = None
    read: Mapping[str, Any] | None = None
    #: That a fitted crowd fits poorly, if it does.
    misfit: str | None = None

    @property
    def most_answers(self) -> int | None:
        """On replay, no task can have more than the pilot has."""
        return self.pilot.overlap if self.pilot and self.basis == REPLAY else None

    @functools.cached_property
    def for_attacks(self) -> Bench:
        """On replay a cheater can take no more than they recorded, so a fitted crowd stands in."""
        if self.basis != REPLAY or self.pilot is None or not can_fit(self.pilot.data):
            return self.bench.small()
        pilot, given = self.pilot, self.bench.world
        world = pilot.fitted_world()
        world["tasks"]["gold"] = given["trace"].get("gold", 0)
        rules = given.get("market", {})
        world["market"] |= {key: rules[key] for key in _RULES_KEPT if key in rules}
        world["plugins"] = given.get("plugins", [])
        world["tasks"]["mistake_costs"] = given["trace"].get("mistake_costs", {})
        world = _sized(_priced(world, given["trace"]["price"]), self.tasks)
        return attrs.evolve(self.bench, world=world, data=None).small()

    def can_add_gold(self, gold: int) -> bool:
        """Whether it has none, and real truths to make some from."""
        if self.bench.world["tasks" if self.bench.data is None else "trace"].get("gold"):
            return False
        if self.bench.data is None or self.pilot is None:
            return self.measure == evidence.ERROR
        return self.pilot.has_truth and self.pilot.scored_tasks >= 4 * gold


def is_scenario(source: object) -> bool:
    if isinstance(source, str | os.PathLike):
        name = os.fspath(source)
        is_shipped = not os.path.exists(name) and name in shipped_scenarios()
        return name.lower().endswith(".toml") or is_shipped
    return isinstance(source, Scenario | Mapping)


def _sized(world: dict[str, Any], tasks: int) -> dict[str, Any]:
    return {**world, "tasks": {**world["tasks"], "count": min(tasks, _MOST_SIMULATED)}}


def _priced(world: dict[str, Any], price: float) -> dict[str, Any]:
    """Where a group has no price of its own."""
    return {**world, "workers": [{"price": price, **group} for group in world["workers"]]}


def of_scenario(
    scenario: Scenario,
    tasks: int | None,
    price: float | None,
    executor: Executor,
    progress: Progress | None,
) -> Ground:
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
        measure = evidence.DISAGREEMENT if scenario.tasks.truth_is_consensus else evidence.ERROR
        for group in world["workers"] if price else ():
            group["price"] = price
        return Ground("scenario", Bench(_sized(world, tasks), executor, progress), tasks, measure)
    assert scenario.trace is not None
    trace = attrs.evolve(scenario.trace, price=price) if price else scenario.trace
    data = RunPlanner(scenario).dataset(trace)
    pilot = Pilot.of(data, scenario.seed, truth_is_majority=scenario.trace.truth == MAJORITY)
    world["trace"]["price"] = float(trace.price)
    bench = Bench(world, executor, progress, pilot.replayable)
    return Ground(REPLAY, bench, tasks or len(data.truth), pilot.measure, pilot)


def of_file(
    source: Any,
    reading: ReadOptions,
    tasks: int | None,
    price: float | None,
    seed: int,
    executor: Executor,
    progress: Progress | None,
) -> Ground:
    pilot, read = read_pilot(source, seed, reading, "--price", is_set=price is not None)
    tasks = tasks or len(pilot.data.truth)
    is_unpriced = np.isnan(pilot.data.prices)
    if price is None and is_unpriced.any() and not is_unpriced.all():
        name = pilot.data.worker_names[is_unpriced.argmax()]
        raise InputError(
            f"some workers have a price, but not {shown(name)}; give the rest theirs with --prices"
        )
    price = price or 1.0
    if (
        pilot.overlap >= _REPLAY_OVERLAP
        and not pilot.patchy
        and pilot.drawn_share <= _REPLAY_DRAWN
        and (pilot.scored.truth != UNKNOWN).mean() >= _REPLAY_TRUTHS
    ):
        bench = replay_bench(pilot, executor, progress, price)
        return Ground(REPLAY, bench, tasks, pilot.measure, pilot, read)
    world = pilot.fitted_world()
    misfit = check_fit(pilot, world, executor, progress).misfit
    bench = Bench(_sized(_priced(world, price), tasks), executor, progress).with_gold(0)
    return Ground("fitted crowd", bench, tasks, pilot.measure, pilot, read, misfit)
