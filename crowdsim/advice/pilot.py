"""A pilot: a label file as evidence for advice, and what it is too small or too thin to show."""

import functools
import math

import attrs
import numpy as np

from crowdsim.advice.environment import Environment
from crowdsim.advice.fitted_scenario import FittedWorld, can_fit, fitted_world, require_fittable
from crowdsim.common.error_measure import DISAGREEMENT, ERROR, ErrorMeasure
from crowdsim.common.parameters import Bounds
from crowdsim.common.seeds import Seeds
from crowdsim.common.statistics import Z_95, sampling_variance
from crowdsim.common.text import counted
from crowdsim.experiments.runner import Progress
from crowdsim.experiments.runs.executors import Executor
from crowdsim.labels.analysis.aggregation import consensus_method, run_aggregator
from crowdsim.labels.analysis.confidence_calibration import LEAST_TRUTHS
from crowdsim.labels.analysis.crowd_fit import CrowdFit, fit_crowd
from crowdsim.labels.analysis.file_summary import FileSummary, file_summary
from crowdsim.labels.analysis.imputation import with_imputed_answers
from crowdsim.labels.dataset import FULL_TASK_SHARE, UNKNOWN, Dataset
from crowdsim.labels.reading.read_options import ParsedReadOptions, ReadOptions
from crowdsim.labels.reading.reader import read_priced

#: A check of more tasks is sized to give the error to within this margin.
_WANTED_MARGIN = 0.03
#: Tasks are evened out to the median depth. At a hint that disputes got more answers, it is the
#: depth of all but the deepest twentieth, within reason.
_HINT_Z, _DEPTH_QUANTILE, _MOST_DEEPENING = 2.0, 0.95, 2.5
#: What the consensus is assumed to get wrong, for sizing a check: about what the dog data shows.
_UNSEEN_ERROR = 0.1


@attrs.frozen(eq=False)
class Pilot:
    """The answers of a small real job, ready to be replayed or to have a crowd fitted to them."""

    #: The answers as read, but with no truths if there are too few to learn from.
    data: Dataset
    #: The same answers with the truths that policies are scored by: in that case, the consensus.
    scored: Dataset
    has_truth: bool
    truths_read: int
    seed: int

    @classmethod
    def of(cls, data: Dataset, seed: int, *, truth_is_majority: bool = False) -> "Pilot":
        """`truth_is_majority` says that the data's truths are only its own majority votes."""
        known = 0 if truth_is_majority else int((data.truth != UNKNOWN).sum())
        if known >= min(LEAST_TRUTHS, len(data.truth)):
            return cls(data, data, True, known, seed)
        # Models err together, and would outvote the people, so they count only where no person did.
        by_model = data.is_model[data.worker]
        has_person = np.bincount(data.task, ~by_model, len(data.truth)) > 0
        counted_answers = data.select_answers(~(by_model & has_person[data.task]))
        consensus, _ = run_aggregator(
            counted_answers, consensus_method(data), seed=seed, gold=not truth_is_majority
        )
        blind = attrs.evolve(data, truth=np.full_like(data.truth, UNKNOWN))
        return cls(blind, attrs.evolve(data, truth=consensus), False, known, seed)

    @property
    def measure(self) -> ErrorMeasure:
        return ERROR if self.has_truth else DISAGREEMENT

    @property
    def scored_tasks(self) -> int:
        return int((self.scored.truth != UNKNOWN).sum())

    @functools.cached_property
    def fit(self) -> CrowdFit:
        return fit_crowd(self.data, Seeds(self.seed, 0).generator("fit"))

    @functools.cached_property
    def depths(self) -> dict[str | None, int]:
        """By crowd, the number of answers that replay offers for each task."""
        depths = {}
        for crowd, members in self.data.crowd_members().items():
            answers = self.data.select_answers(members[self.data.worker])
            sizes = np.bincount(answers.task, minlength=len(answers.truth))
            quantile = _DEPTH_QUANTILE if answers.has_more_on_disputes(_HINT_Z) else 0.5
            deep = np.quantile(sizes, quantile, method="lower")
            depths[crowd] = int(min(deep, _MOST_DEEPENING * sizes.mean()))
        return depths

    @property
    def overlap(self) -> int:
        """The number of answers that replay offers for each task, from all crowds."""
        return max(sum(self.depths.values()), 1)

    @functools.cached_property
    def patchy_crowds(self) -> list[str]:
        """The crowds that answered only some of the tasks."""
        crowds = self.data.crowd_members().items()
        return [
            name
            for name, members in crowds
            if name and self.data.task_share(members) < FULL_TASK_SHARE
        ]

    @functools.cached_property
    def replayable(self) -> Dataset:
        """The answers to replay. A fitted crowd fills each task up to each crowd's depth."""
        full, rng = self.data, Seeds(self.seed, 0).generator("completing")
        for crowd, members in self.data.crowd_members().items() if can_fit(self.data) else ():
            sizes = np.bincount(full.task[members[full.worker]], minlength=len(full.truth))
            if sizes.min() < self.depths[crowd]:
                full = with_imputed_answers(full, self.fit, members, self.depths[crowd], rng)
        return attrs.evolve(full, truth=self.scored.truth)

    @property
    def drawn_share(self) -> float:
        """Of the answers that are replayed, those that nobody gave."""
        return 1 - len(self.data.task) / len(self.replayable.task)

    def fitted_world(self) -> FittedWorld:
        return fitted_world(self.data, self.fit, self.seed, has_truth=self.has_truth)

    def margin(self, rate: float) -> float:
        """How far a rate on the scored tasks may be from that on all others like them, at 95%."""
        return Z_95 * math.sqrt(sampling_variance(rate, self.scored_tasks))

    def tasks_to_check(self, rate: float) -> int:
        """How many more truths would give the error to within three points."""
        rate = min(rate + _UNSEEN_ERROR * (not self.has_truth), 0.5)
        needed = Z_95**2 * rate * (1 - rate) / _WANTED_MARGIN**2
        needed /= 1 + (needed - 1) / len(self.data.truth)
        return max(math.ceil(needed) - self.truths_read * self.has_truth, 0)

    def warnings(self, rate: float, target: float) -> list[str]:
        """The pilot's weaknesses. `rate` is the reported error, to be told apart from `target`."""
        warnings, tasks, more = [], len(self.data.truth), self.tasks_to_check(rate)
        check = f"Check {counted(more, 'task')} chosen at random, and pass their labels as --truth,"
        if not self.has_truth:
            few = f"only {counted(self.truths_read, 'task')}" if self.truths_read else "no task"
            warnings.append(
                f"The ground truth is known for {few}, so the figures are {DISAGREEMENT} of the "
                "workers. The real error may be far higher, because a mistake that most workers "
                f"make is not seen. {check} to know the error within 3 percentage points."
            )
        elif self.truths_read < tasks:
            warnings.append(
                f"The ground truth is known for {self.truths_read:,} of the {tasks:,} tasks. "
                "Unless those were chosen at random, they may be easier than the rest."
                + f" {check} to know the error within 3 percentage points."
                * bool(more)
            )
        if (margin := self.margin(rate)) > max(target, rate) / 4:
            warnings.append(
                f"The pilot is too small to tell the {self.measure} closely. On new tasks it "
                f"may differ by {100 * margin:.1f} percentage points either way."
            )
        if self.data.is_anonymous:
            warnings.append(
                "The workers are anonymous, so they are all taken to be alike. A policy that finds "
                "and favours good workers may do better on the real job than it does here."
            )
        if (usual := int(np.median(np.bincount(self.data.task)))) < 3:
            warnings.append(
                "The pilot is too thin to tell hard tasks from careless workers, because it has "
                f"only {counted(usual, 'answer')} a task."
            )
        return warnings


def read_pilot(
    source: object,
    seed: int,
    reading: ReadOptions,
    price_setting: str,
    *,
    is_price_set: bool = False,
) -> tuple[Pilot, FileSummary]:
    """Read a label file as a pilot. `price_setting` tells messages how the user sets a price."""
    Bounds(0, below=2**63).check("--seed", seed)
    data = read_priced(source, reading, price_setting, is_set=is_price_set)
    require_fittable(data)
    pilot = Pilot.of(data, seed, truth_is_majority=ParsedReadOptions.of(reading).is_truth_majority)
    return pilot, file_summary(data)


def replay_environment(
    pilot: Pilot, executor: Executor, progress: Progress | None, price: float = 1.0
) -> Environment:
    """The environment in which policies get the pilot's recorded answers."""
    return Environment(
        {"trace": {"answers": "pilot", "price": price}}, executor, progress, pilot.replayable
    )
