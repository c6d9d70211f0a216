"""What a pilot can and cannot show, and running policies on it."""

import functools
import math
import os
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from crowdsim.advice.aggregating import consensus_method, labels_of
from crowdsim.advice.crowd import can_fit
from crowdsim.advice.pilot import LEAST_TRUTHS
from crowdsim.experiment.executors import Executor
from crowdsim.experiment.job import Record
from crowdsim.experiment.plan import Plan, Planner
from crowdsim.experiment.runner import Progress, run_plan, unless_failed
from crowdsim.experiment.series import Series, series_of
from crowdsim.labels.completing import completed
from crowdsim.labels.dataset import UNKNOWN, Dataset
from crowdsim.labels.fitting import Fit, fit_crowd
from crowdsim.scenario.loading import load_scenario
from crowdsim.system.loops import run_trio
from crowdsim.text import counted
from crowdsim.world.seeds import Seeds

ERROR, DISAGREEMENT = "error", "disagreement with the consensus"
BASELINE = "fixed-overlap"

Z, _WANTED_MARGIN = 1.96, 0.03
#: Tasks are evened out to the depth of all but the deepest twentieth, within reason.
_DEPTH_QUANTILE, _MOST_DEEPENING = 0.95, 2.5
# What the consensus is assumed to get wrong, for sizing a check: about what the dog data shows.
_UNSEEN_ERROR = 0.1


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
        consensus, _ = labels_of(
            data, consensus_method(data), seed=seed, gold=not truth_is_majority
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
    def fit(self) -> Fit:
        return fit_crowd(self.data, Seeds(self.seed, 0).generator("fit"))

    @functools.cached_property
    def overlap(self) -> int:
        """The answers a task that replay offers."""
        sizes = np.bincount(self.data.task)
        deep = np.quantile(sizes, _DEPTH_QUANTILE, method="lower")
        return int(min(deep, _MOST_DEEPENING * sizes.mean()))

    @functools.cached_property
    def replayable(self) -> Dataset:
        """Every task, with at least `overlap` answers where a crowd can be fitted to give them."""
        if np.bincount(self.data.task).min() >= self.overlap or not can_fit(self.data):
            return self.scored
        rng = Seeds(self.seed, 0).generator("completing")
        full = completed(self.data, self.fit, self.overlap, rng)
        return attrs.evolve(full, truth=self.scored.truth)

    @property
    def drawn_share(self) -> float:
        """Of the answers that are replayed, those that nobody gave."""
        return 1 - len(self.data.task) / len(self.replayable.task)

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
        check = f"Check {counted(more, 'task')} chosen at random, and pass them as --truth,"
        if not self.has_truth:
            few = f"Only {self.truths_read} truths are" if self.truths_read else "No truth is"
            found.append(
                f"{few} known, so the figures are {DISAGREEMENT}. Tasks that mislead most of the "
                "crowd cannot be seen, and the consensus is made of the very answers that it "
                f"judges, so the real error may be far higher. {check} to know it within 3 points."
            )
        elif self.truths_read < tasks:
            found.append(
                f"The truth of {self.truths_read:,} of the {tasks:,} tasks is known. Unless those "
                "were chosen at random, as gold seldom is, they may be easier than the rest."
                + f" {check} as well, to know the error within 3 points."
                * bool(more)
            )
        if (margin := self.margin(rate)) > max(aim, rate) / 4:
            found.append(
                f"The pilot is too small to tell: on other tasks like these the {self.measure} "
                f"may differ by {100 * margin:.1f} points either way."
            )
        if self.data.is_anonymous:
            found.append(
                "The workers are anonymous, so they are all taken to be alike. A policy that finds "
                "and favours good workers may do better on the real job than it does here."
            )
        if (usual := int(np.median(np.bincount(self.data.task)))) < 3:
            found.append(
                f"The pilot is too thin to tell: with {counted(usual, 'answer')} a task, "
                "hard tasks can hardly be told from poor workers."
            )
        return found


def source_name(source: object) -> str:
    return os.path.basename(source) if isinstance(source, str | os.PathLike) else "a data frame"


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

    def planner(self, requesters: Sequence[Mapping[str, Any]], **keys: object) -> Planner:
        named = [{**one, "name": str(number)} for number, one in enumerate(requesters)]
        tables = {**self.world, "requesters": named, "log": False, **keys}
        return Planner(load_scenario(tables), self.data)

    def attempt(self, requesters: Sequence[Mapping[str, Any]], **keys: object) -> list[Record]:
        """The requesters are named by their places in the list."""
        planner = self.planner(requesters, **keys)
        return self.run(planner.plan(planner.cells(planner.scenario)))

    def measure(self, requesters: Sequence[Mapping[str, Any]], **keys: object) -> list[Series]:
        return series_of(unless_failed(self.attempt(requesters, **keys)))

    def run(self, plan: Plan) -> list[Record]:
        return run_trio(lambda: run_plan(plan, self.executor, None, self.progress))


def replay_bench(
    pilot: Pilot, executor: Executor, progress: Progress | None, price: float = 1.0
) -> Bench:
    return Bench(
        {"trace": {"answers": "pilot", "price": price}}, executor, progress, pilot.replayable
    )
