"""What `aggregate` computes: a label for each task of a label file, and how far to trust it."""

from collections import Counter
from collections.abc import Callable
from typing import NotRequired, TypedDict

import attrs
import numpy as np

from crowdsim.common.arrays import Floats, Indices
from crowdsim.common.error_rate_caveats import lost_class_warning
from crowdsim.common.errors import InputError, KeyProblem
from crowdsim.common.files import StrPath, write_csv
from crowdsim.common.json_types import Params
from crowdsim.common.parameters import Bounds
from crowdsim.common.seeds import Seeds
from crowdsim.common.statistics import MeasuredRate, binomial_interval
from crowdsim.common.system.event_loops import run_trio
from crowdsim.common.text import counted
from crowdsim.labels.analysis import confidence_calibration
from crowdsim.labels.analysis.confidence_calibration import FOLDS, LEAST_TRUTHS, CalibrationCheck
from crowdsim.labels.analysis.file_summary import FileSummary, file_summary
from crowdsim.labels.analysis.label_rows import LABEL_COLUMNS, HasLabels, LabelRow
from crowdsim.labels.analysis.ordinal_metrics import ordinal_metrics
from crowdsim.labels.dataset import UNKNOWN, Dataset
from crowdsim.labels.reading.output_path import claim_output
from crowdsim.labels.reading.read_options import ParsedReadOptions, ReadOptions
from crowdsim.labels.reading.reader import read_labels
from crowdsim.plugin_api.aggregator import AnswerTable
from crowdsim.plugin_api.aggregator_call import aggregate_labels
from crowdsim.plugin_api.binding import bind
from crowdsim.plugin_api.plugin_errors import PluginCaller
from crowdsim.plugin_api.registry import Registry

#: The aggregator that is used where nobody has chosen one.
CONSENSUS_METHOD = "pooled"
#: The default where `params` are given, since users' programs pass its parameters without its name.
_METHOD_WITH_PARAMS = "dawid-skene"

#: Calibration on fewer wrong labels than this gets a warning.
_FEW_WRONG = 5

#: Each task's label, and the confidence in it.
LabelsAndConfidences = tuple[Indices, Floats]


class LabelScores(TypedDict):
    """The error on the tasks with a known truth, beside that of the simplest alternatives.

    All are None if there is nothing to score by.
    """

    error_rate: float | None
    error_interval: MeasuredRate | None
    majority_error: float | None
    guess_error: float | None
    #: These two are there only if the labels are scored and have an order.
    mean_absolute_error: NotRequired[float | None]
    weighted_kappa: NotRequired[float | None]


class AggregationData(FileSummary, LabelScores, HasLabels):
    """The keys of what `aggregate` returns."""

    format: int
    method: str
    truth_is_majority: bool
    calibration: CalibrationCheck | None
    warnings: list[str]
    written: str | None


def consensus_method(data: Dataset) -> str:
    """The default aggregator. It is the majority where anonymous workers cannot be weighed."""
    return "majority" if data.is_anonymous else CONSENSUS_METHOD


def run_aggregator(
    data: Dataset,
    method: str | type,
    params: Params | None = None,
    *,
    seed: int = 0,
    gold: bool = False,
) -> LabelsAndConfidences:
    """Run an aggregator, and return its uncalibrated result. With `gold` it sees the truths."""
    registry = Registry([method] if isinstance(method, type) else [], warns=True)
    try:
        plugin, build = bind(registry, "aggregator", method, params or {})
    except KeyProblem as problem:
        raise InputError(str(problem).replace("aggregator:", "--method:", 1)) from None
    if len(data.options) == 1:
        return np.zeros_like(data.truth), np.ones(len(data.truth))
    known = np.flatnonzero((data.truth != UNKNOWN) & gold)
    sizes = len(data.task_names), len(data.worker_names), len(data.options)
    truths = dict(zip(known.tolist(), data.truth[known].tolist(), strict=True))
    table = AnswerTable(data.task, data.worker, data.label, *sizes, gold=truths)
    rng = Seeds(seed, 0).generator("aggregator")
    caller = PluginCaller("aggregator", plugin.name, lambda: 0)
    return run_trio(lambda: aggregate_labels(build(), table, rng, caller))


def aggregate_file(
    source: object,
    reading: ReadOptions,
    *,
    method: str | type | None,
    params: Params | None,
    gold: bool,
    seed: int,
    out: StrPath | None,
    overwrite: bool,
) -> AggregationData:
    """Read the answers, label each task, calibrate the confidences, and write them to `out`."""
    Bounds(0, below=2**63).check("--seed", seed)
    data = read_labels(source, **reading)
    chosen = method or (_METHOD_WITH_PARAMS if params else consensus_method(data))
    if data.is_anonymous and chosen != "majority":
        data.notes.append("the aggregator is shown all the answers as one worker's")

    def label(part: Dataset) -> LabelsAndConfidences:
        return run_aggregator(part, chosen, params, seed=seed, gold=gold)

    (labels, confidence), known = label(data), data.truth != UNKNOWN
    by_majority, calibration = ParsedReadOptions.of(reading).is_truth_majority, None
    if known.sum() >= LEAST_TRUTHS and not by_majority:
        fold = Seeds(seed, 0).generator("folds").permutation(known.sum()) % FOLDS
        guess, raw = labels[known], confidence[known]
        if gold:
            guess, raw = _held_out_labels(data, fold, label)
        is_right = guess == data.truth[known]
        calibration = confidence_calibration.held_out_check(
            guess, raw, is_right, fold, data.options
        )
        curve = confidence_calibration.fit_curve(guess, raw, is_right, len(data.options))
        calibrated = curve(labels, confidence)
        confidence = np.where(known & gold & (labels == data.truth), confidence, calibrated)

    columns = (
        data.task_names,
        labels,
        confidence.round(6).tolist(),
        np.bincount(data.task).tolist(),
    )
    rows = [
        LabelRow(task=task, label=data.options[option], confidence=chance, answers=answers)
        for task, option, chance, answers in zip(*columns, strict=True)
    ]
    if out is not None:
        path = claim_output(out, source, reading, overwrite=overwrite)
        write_csv(path, list(LABEL_COLUMNS), (row.values() for row in rows))
    return {
        "format": 1,
        **file_summary(data),
        "method": chosen if isinstance(chosen, str) else chosen.__name__,
        **_scores(data, labels, seed, is_scored=bool(known.any()) and not gold),
        "truth_is_majority": by_majority,
        "calibration": calibration,
        "warnings": _warnings(data, labels, gold, by_majority, calibration),
        "written": None if out is None else str(out),
        "labels": rows,
    }


def _scores(data: Dataset, labels: Indices, seed: int, *, is_scored: bool) -> LabelScores:
    if not is_scored:
        return LabelScores(
            error_rate=None, error_interval=None, majority_error=None, guess_error=None
        )
    known = data.truth != UNKNOWN
    wrong, count = int((labels != data.truth)[known].sum()), int(known.sum())
    majority = run_aggregator(data, "majority", seed=seed)[0]
    scores = LabelScores(
        error_rate=wrong / count,
        error_interval=binomial_interval(wrong, count),
        majority_error=float((majority != data.truth)[known].mean()),
        guess_error=data.guess_error(),
    )
    if data.is_ordered:
        pairs = Counter(zip(data.truth[known].tolist(), labels[known].tolist(), strict=True))
        counts = [(truth, label, number) for (truth, label), number in pairs.items()]
        ordinal = ordinal_metrics(counts, len(data.options))
        scores["mean_absolute_error"] = ordinal["mean_absolute_error"]
        scores["weighted_kappa"] = ordinal["weighted_kappa"]
    return scores


def _held_out_labels(
    data: Dataset, fold: Indices, label: Callable[[Dataset], LabelsAndConfidences]
) -> LabelsAndConfidences:
    """Label each task with a truth, showing the aggregator only the truths of the other folds."""
    known = np.flatnonzero(data.truth != UNKNOWN)
    labels, confidence = np.empty_like(known), np.empty(len(known))
    for number in range(FOLDS):
        hidden, truth = known[fold == number], data.truth.copy()
        truth[hidden] = UNKNOWN
        guesses, chances = label(attrs.evolve(data, truth=truth))
        labels[fold == number], confidence[fold == number] = guesses[hidden], chances[hidden]
    return labels, confidence


def _warnings(
    data: Dataset,
    labels: Indices,
    gold: bool,
    by_majority: bool,
    calibration: CalibrationCheck | None,
) -> list[str]:
    warnings: list[str] = []
    known = data.truth != UNKNOWN
    if known.any() and not gold:
        is_right = labels == data.truth
        recalls = {
            data.options[truth]: float(is_right[data.truth == truth].mean())
            for truth in np.unique(data.truth[known]).tolist()
        }
        warnings += filter(
            None, [lost_class_warning("The result", recalls, float(is_right[known].mean()))]
        )
    if calibration and calibration["wrong"] < _FEW_WRONG:
        warnings.append(
            f"Only {calibration['wrong']} of the checked labels are wrong, which is too few to "
            "calibrate by. The confidences still rest mostly on the aggregator's own view."
        )
    if not calibration:
        truths = 0 if by_majority else int(known.sum())
        warnings.append(
            "The confidences are uncalibrated: they rank the tasks, but on real data far more "
            f"labels are wrong than they suggest. Calibration takes {LEAST_TRUTHS} checked truths, "
            f"and {truths or 'none'} {'is' if truths < 2 else 'are'} known."
        )
    if known.any() and not known.all() and not by_majority:
        warnings.append(
            f"The truth of {known.sum():,} of the {len(known):,} tasks is known. What was measured "
            "on them holds for the rest only if they were chosen at random."
        )
    if len(data.models) > 1:
        warnings.append(
            f"Each of the {len(data.models)} models counts as an independent vote, though they may "
            "err together. `inspect` shows whether they do."
        )
    is_unsupported = (data.vote_counts()[np.arange(len(labels)), labels] == 0) & ~(known & gold)
    if is_unsupported.any():
        warnings.append(
            f"{counted(int(is_unsupported.sum()), 'task')} got a label that no worker gave."
        )
    return warnings
