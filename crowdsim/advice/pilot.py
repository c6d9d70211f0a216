"""What a pilot can and cannot show, and running policies on it."""

import functools
import math
import os
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from crowdsim.advice.fitted_scenario import can_fit, fitted_world
from crowdsim.common.seeds import Seeds
from crowdsim.common.system.event_loops import run_trio
from crowdsim.common.text import counted
from crowdsim.experiments.metrics.run_record import RunRecord
from crowdsim.experiments.metrics.series import Series, series_of
from crowdsim.experiments.runner import Progress, run_plan, unless_failed
from crowdsim.experiments.runs.executors import Executor
from crowdsim.experiments.runs.plan import Plan, RunPlanner
from crowdsim.labels.analysis.aggregation import consensus_method, labels_of
from crowdsim.labels.analysis.crowd_fit import CrowdFit, fit_crowd
from crowdsim.labels.analysis.imputation import completed
from crowdsim.labels.analysis.inspection import LEAST_TRUTHS
from crowdsim.labels.dataset import COVERED, UNKNOWN, Dataset
from crowdsim.labels.reading.reader import sources_of
from crowdsim.simulator.scenario.loading import load_scenario

ERROR, DISAGREEMENT = "error", "disagreement with the consensus"
BASELINE = "fixed-overlap"

Z, _WANTED_MARGIN = 1.96, 0.03
#: Tasks are evened out to the median depth. At a hint that disputes got more answers, it is the
#: depth of all but the deepest twentieth, within reason.
_HINT_Z, _DEPTH_QUANTILE, _MOST_DEEPENING = 2.0, 0.95, 2.5
# What the consensus is assumed to get wrong, for sizing a check: about what the dog data shows.
_UNSEEN_ERROR = 0.1
_SMALL = 1000
#: A miniature is this part of the whole, or more if that leaves too few; past a half it is no gain.
_MINIATURE, _LEAST_TASKS, _LEAST_PEOPLE, _WORTH_SHRINKING = 0.2, 150, 30, 0.5


def sampling_variance(rate: float, tasks: int) -> float:
    """Of a rate over so many tasks, adjusted as Agresti and Coull do so that it is never 0."""
    rate = (rate * tasks + 2) / (tasks + 4)
    return rate * (1 - rate) / (tasks + 4)


@attrs.frozen(eq=False)
class Pilot:
    #: As read, but with no truths if there are too few to learn from.
    data: Dataset
    #: With the consensus as truth in that case.
    scored: Dataset
    has_truth: bool
    truths_read: int
    seed: int

    @classmethod
    def of(cls, data: Dataset, seed: int, *, truth_is_majority: bool = False) -> "Pilot":
        known = 0 if truth_is_majority else int((data.truth != UNKNOWN).sum())
        if known >= min(LEAST_TRUTHS, len(data.truth)):
            return cls(data, data, True, known, seed)
        # Models err together, and would outvote the people, so they speak only where no person did.
        by_model = data.is_model[data.worker]
        has_person = np.bincount(data.task, ~by_model, len(data.truth)) > 0
        voices = data.answers(~(by_model & has_person[data.task]))
        consensus, _ = labels_of(
            voices, consensus_method(data), seed=seed, gold=not truth_is_majority
        )
        blind = attrs.evolve(data, truth=np.full_like(data.truth, UNKNOWN))
        return cls(blind, attrs.evolve(data, truth=consensus), False, known, seed)

    @property
    def measure(self) -> str:
        return ERROR if self.has_truth else DISAGREEMENT

    @property
    def scored_tasks(self) -> int:
        return int((self.scored.truth != UNKNOWN).sum())

    @functools.cached_property
    def fit(self) -> CrowdFit:
        return fit_crowd(self.data, Seeds(self.seed, 0).generator("fit"))

    @functools.cached_property
    def depths(self) -> dict[str | None, int]:
        """By crowd: the answers a task that replay offers."""
        found = {}
        for crowd, members in self.data.members().items():
            own = self.data.answers(members[self.data.worker])
            sizes = np.bincount(own.task, minlength=len(own.truth))
            quantile = _DEPTH_QUANTILE if own.has_more_on_disputes(_HINT_Z) else 0.5
            deep = np.quantile(sizes, quantile, method="lower")
            found[crowd] = int(min(deep, _MOST_DEEPENING * sizes.mean()))
        return found

    @property
    def overlap(self) -> int:
        return max(sum(self.depths.values()), 1)

    @functools.cached_property
    def patchy(self) -> list[str]:
        """The crowds that answered only some of the tasks."""
        crowds = self.data.members().items()
        return [name for name, own in crowds if name and self.data.task_share(own) < COVERED]

    @functools.cached_property
    def replayable(self) -> Dataset:
        """Every task, with each crowd's depth where a crowd can be fitted to give it."""
        full, rng = self.data, Seeds(self.seed, 0).generator("completing")
        for crowd, members in self.data.members().items() if can_fit(self.data) else ():
            sizes = np.bincount(full.task[members[full.worker]], minlength=len(full.truth))
            if sizes.min() < self.depths[crowd]:
                full = completed(full, self.fit, members, self.depths[crowd], rng)
        return attrs.evolve(full, truth=self.scored.truth)

    @property
    def drawn_share(self) -> float:
        """Of the answers that are replayed, those that nobody gave."""
        return 1 - len(self.data.task) / len(self.replayable.task)

    def fitted_world(self) -> dict[str, Any]:
        return fitted_world(self.data, self.fit, self.seed, has_truth=self.has_truth)

    def margin(self, rate: float) -> float:
        """How far a rate on the scored tasks may be from that on all others like them, at 95%."""
        return Z * math.sqrt(sampling_variance(rate, self.scored_tasks))

    def tasks_to_check(self, rate: float) -> int:
        """How many more truths would give the error to within three points."""
        rate = min(rate + _UNSEEN_ERROR * (not self.has_truth), 0.5)
        needed = Z**2 * rate * (1 - rate) / _WANTED_MARGIN**2
        needed /= 1 + (needed - 1) / len(self.data.truth)
        return max(math.ceil(needed) - self.truths_read * self.has_truth, 0)

    def warnings(self, rate: float, aim: float) -> list[str]:
        """`rate` is the figure being reported, and `aim` the one it has to be told apart from."""
        found, tasks, more = [], len(self.data.truth), self.tasks_to_check(rate)
        check = f"Check {counted(more, 'task')} chosen at random, and pass their labels as --truth,"
        if not self.has_truth:
            few = f"only {counted(self.truths_read, 'task')}" if self.truths_read else "no task"
            found.append(
                f"The ground truth is known for {few}, so the figures are {DISAGREEMENT} of the "
                "workers. The real error may be far higher, because a mistake that most workers "
                f"make is not seen. {check} to know the error within 3 percentage points."
            )
        elif self.truths_read < tasks:
            found.append(
                f"The ground truth is known for {self.truths_read:,} of the {tasks:,} tasks. "
                "Unless those were chosen at random, they may be easier than the rest."
                + f" {check} to know the error within 3 percentage points."
                * bool(more)
            )
        if (margin := self.margin(rate)) > max(aim, rate) / 4:
            found.append(
                f"The pilot is too small to tell the {self.measure} closely. On new tasks it "
                f"may differ by {100 * margin:.1f} percentage points either way."
            )
        if self.data.is_anonymous:
            found.append(
                "The workers are anonymous, so they are all taken to be alike. A policy that finds "
                "and favours good workers may do better on the real job than it does here."
            )
        if (usual := int(np.median(np.bincount(self.data.task)))) < 3:
            found.append(
                "The pilot is too thin to tell hard tasks from careless workers, because it has "
                f"only {counted(usual, 'answer')} a task."
            )
        return found


def source_name(source: object) -> str:
    return " and ".join(
        os.path.basename(one) if isinstance(one, str | os.PathLike) else "a data frame"
        for one in sources_of(source)
    )


def _share_of(count: int, part: float) -> int:
    return max(round(count * part), min(count, 1))


@attrs.frozen
class Bench:
    """One world to try requesters in: a scenario less its requesters, or a replay."""

    world: Mapping[str, Any]
    executor: Executor
    progress: Progress | None
    data: Dataset | None = None

    @property
    def tasks(self) -> int:
        if self.data is None:
            return int(self.world["tasks"]["count"])
        return len(self.data.truth) - int(self.world["trace"].get("gold", 0))

    @property
    def rounds(self) -> int | None:
        rounds: int | None = self.world.get("market", {}).get("rounds")
        return rounds

    @property
    def keeps_a_calendar(self) -> bool:
        """Then a job twice as large need not take twice as long: it may meet a night or a burst."""
        groups, keys = self.world.get("workers", ()), ("hours", "days", "daily_capacity")
        return bool(self.world.get("arrivals")) or any(g.get(key) for g in groups for key in keys)

    def small(self, most: int = _SMALL) -> "Bench":
        """With at most so many tasks, where they are synthetic and a few can stand for many."""
        if self.data is not None or self.tasks <= most or self.keeps_a_calendar:
            return self
        return self._with("tasks", count=most)

    def miniature(self) -> "Bench":
        """With fewer tasks and fewer people alike, so that each person does as much as before."""
        if self.data is not None or self.keeps_a_calendar:
            return self
        groups = self.world["workers"]
        people = sum(group.get("count", 1) for group in groups if not group.get("model"))
        part = max(_MINIATURE, _LEAST_TASKS / self.tasks, _LEAST_PEOPLE / max(people, 1))
        if part > _WORTH_SHRINKING:
            return self
        fewer = [
            one if one.get("model") else {**one, "count": _share_of(one.get("count", 1), part)}
            for one in groups
        ]
        smaller = self._with("tasks", count=round(part * self.tasks))
        return attrs.evolve(smaller, world={**smaller.world, "workers": fewer})

    def with_gold(self, gold: int) -> "Bench":
        return self._with("tasks" if self.data is None else "trace", gold=gold)

    def in_rounds(self, rounds: int) -> "Bench":
        return self._with("market", rounds=rounds)

    def _with(self, table: str, **keys: object) -> "Bench":
        return attrs.evolve(
            self, world={**self.world, table: {**self.world.get(table, {}), **keys}}
        )

    def planner(self, requesters: Sequence[Mapping[str, Any]], **keys: object) -> RunPlanner:
        """The requesters are named by their places in the list."""
        named = [{**one, "name": str(number)} for number, one in enumerate(requesters)]
        tables = {**self.world, "requesters": named, "log": False, **keys}
        return RunPlanner(load_scenario(tables), self.data)

    def measure(self, requesters: Sequence[Mapping[str, Any]], **keys: object) -> list[Series]:
        planner = self.planner(requesters, **keys)
        return series_of(unless_failed(self.run(planner.plan(planner.cells(planner.scenario)))))

    def run(self, plan: Plan) -> list[RunRecord]:
        return run_trio(lambda: run_plan(plan, self.executor, None, self.progress))


def replay_bench(
    pilot: Pilot, executor: Executor, progress: Progress | None, price: float = 1.0
) -> Bench:
    return Bench(
        {"trace": {"answers": "pilot", "price": price}}, executor, progress, pilot.replayable
    )
