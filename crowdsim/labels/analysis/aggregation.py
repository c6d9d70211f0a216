"""`crowdsim.aggregate`: a label for each task, and how far to trust it."""

from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any, Unpack

import attrs
import numpy as np

from crowdsim.common.arrays import Floats, Indices
from crowdsim.common.error_rate_caveats import losses
from crowdsim.common.errors import InputError, KeyProblem
from crowdsim.common.files import StrPath, write_csv
from crowdsim.common.parameters import Bounds
from crowdsim.common.seeds import Seeds
from crowdsim.common.statistics import binomial_interval
from crowdsim.common.system.event_loops import run_trio
from crowdsim.common.text import counted
from crowdsim.labels.analysis import confidence_calibration as confidences
from crowdsim.labels.analysis.inspection import LEAST_TRUTHS, claim_output, what_was_read
from crowdsim.labels.analysis.label_rows import LABEL_COLUMNS
from crowdsim.labels.analysis.ordinal_metrics import ordinal_metrics
from crowdsim.labels.dataset import UNKNOWN, Dataset
from crowdsim.labels.reading.options import Options, ReadOptions
from crowdsim.labels.reading.reader import read_labels
from crowdsim.plugin_api.aggregator import AnswerTable
from crowdsim.plugin_api.aggregator_call import aggregate_labels
from crowdsim.plugin_api.binding import bind
from crowdsim.plugin_api.plugin_errors import PluginCaller
from crowdsim.plugin_api.registry import Registry
from crowdsim.presentation.labels.result_dicts import Aggregation

CONSENSUS_METHOD = "pooled"
#: Released programs give its parameters without naming it.
_METHOD_WITH_PARAMS = "dawid-skene"

_FEW_WRONG = 5

Labelled = tuple[Indices, Floats]


def consensus_method(data: Dataset) -> str:
    """With anonymous workers there is nobody to weigh."""
    return "majority" if data.is_anonymous else CONSENSUS_METHOD


def labels_of(
    data: Dataset,
    method: str | type,
    params: Mapping[str, Any] | None = None,
    *,
    seed: int = 0,
    gold: bool = False,
) -> Labelled:
    """Each task's label, and its probability by the aggregator's own account."""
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
    rng, caller = (
        Seeds(seed, 0).generator("aggregator"),
        PluginCaller("aggregator", plugin.name, lambda: 0),
    )
    return run_trio(lambda: aggregate_labels(build(), table, rng, caller))


def aggregate(
    source: Any,
    *,
    method: str | type | None = None,
    params: Mapping[str, Any] | None = None,
    gold: bool = False,
    seed: int = 0,
    out: StrPath | None = None,
    overwrite: bool = False,
    **reading: Unpack[ReadOptions],
) -> Aggregation:
    """A label and a confidence for each task: as `labels`, as `.frame` and, with `out`, as CSV.

    The default method is `pooled`, or the majority where workers are anonymous.

    Known truths score the labels, as `error_rate`. With `gold` the aggregator sees them instead,
    and nothing is left to score. Either way they calibrate the confidences; `calibration` says how
    well that holds, and is None if there are too few. `inspect` describes the other arguments.
    """
    Bounds(0, below=2**63).check("--seed", seed)
    data = read_labels(source, **reading)
    chosen = method or (_METHOD_WITH_PARAMS if params else consensus_method(data))
    if data.is_anonymous and chosen != "majority":
        data.notes.append("the aggregator is shown all the answers as one worker's")

    def label(part: Dataset) -> Labelled:
        return labels_of(part, chosen, params, seed=seed, gold=gold)

    (labels, confidence), known = label(data), data.truth != UNKNOWN
    by_majority, calibration = Options.of(reading).is_truth_majority, None
    if known.sum() >= LEAST_TRUTHS and not by_majority:
        fold = Seeds(seed, 0).generator("folds").permutation(known.sum()) % confidences.FOLDS
        guess, raw = _unseen(data, fold, label) if gold else (labels[known], confidence[known])
        is_right = guess == data.truth[known]
        calibration = confidences.held_out_check(guess, raw, is_right, fold, data.options)
        calibrated = confidences.fit_curve(guess, raw, is_right, len(data.options))(
            labels, confidence
        )
        confidence = np.where(known & gold & (labels == data.truth), confidence, calibrated)

    header = list(LABEL_COLUMNS)
    columns = (
        data.task_names,
        [data.options[number] for number in labels],
        confidence.round(6).tolist(),
        np.bincount(data.task).tolist(),
    )
    rows = list(zip(*columns, strict=True))
    if out is not None:
        write_csv(claim_output(out, source, reading, overwrite=overwrite), header, rows)
    found = {
        "format": 1,
        **what_was_read(data),
        "method": chosen if isinstance(chosen, str) else chosen.__name__,
        **_scores(data, labels, seed, is_scored=bool(known.any()) and not gold),
        "truth_is_majority": by_majority,
        "calibration": calibration,
        "warnings": _warnings(data, labels, gold, by_majority, calibration),
        "written": None if out is None else str(out),
        "labels": [dict(zip(header, row, strict=True)) for row in rows],
    }
    return Aggregation(found)


def _scores(data: Dataset, labels: Indices, seed: int, *, is_scored: bool) -> dict[str, Any]:
    """On the tasks with a truth, and beside the simplest alternatives."""
    keys = ("error_rate", "error_interval", "majority_error", "guess_error")
    if not is_scored:
        return dict.fromkeys(keys)
    known = data.truth != UNKNOWN
    wrong, count = int((labels != data.truth)[known].sum()), int(known.sum())
    plain = (labels_of(data, "majority", seed=seed)[0] != data.truth)[known].mean()
    figures = (wrong / count, binomial_interval(wrong, count), float(plain), data.guess_error())
    outcomes = Counter(zip(data.truth[known].tolist(), labels[known].tolist(), strict=True))
    counts = [(truth, label, number) for (truth, label), number in outcomes.items()]
    ordinal = ordinal_metrics(counts, len(data.options)) if data.is_ordered else {}
    return dict(zip(keys, figures, strict=True)) | ordinal


def _unseen(data: Dataset, fold: Indices, label: Callable[[Dataset], Labelled]) -> Labelled:
    """What the aggregator says of each task with a truth, when shown only the other folds'."""
    known = np.flatnonzero(data.truth != UNKNOWN)
    labels, confidence = np.empty_like(known), np.empty(len(known))
    for number in range(confidences.FOLDS):
        hidden, truth = known[fold == number], data.truth.copy()
        truth[hidden] = UNKNOWN
        found, chances = label(attrs.evolve(data, truth=truth))
        labels[fold == number], confidence[fold == number] = found[hidden], chances[hidden]
    return labels, confidence


def _warnings(
    data: Dataset,
    labels: Indices,
    gold: bool,
    by_majority: bool,
    calibration: dict[str, Any] | None,
) -> list[str]:
    found: list[str] = []
    known = data.truth != UNKNOWN
    if known.any() and not gold:
        is_right = labels == data.truth
        recalls = {
            data.options[truth]: float(is_right[data.truth == truth].mean())
            for truth in np.unique(data.truth[known]).tolist()
        }
        found += filter(None, [losses("The result", recalls, float(is_right[known].mean()))])
    if calibration and calibration["wrong"] < _FEW_WRONG:
        found.append(
            f"Only {calibration['wrong']} of the checked labels are wrong, which is too few to "
            "calibrate by. The confidences still rest mostly on the aggregator's own view."
        )
    if not calibration:
        truths = 0 if by_majority else int(known.sum())
        found.append(
            "The confidences are uncalibrated: they rank the tasks, but on real data far more "
            f"labels are wrong than they suggest. Calibration takes {LEAST_TRUTHS} checked truths, "
            f"and {truths or 'none'} {'is' if truths < 2 else 'are'} known."
        )
    if known.any() and not known.all() and not by_majority:
        found.append(
            f"The truth of {known.sum():,} of the {len(known):,} tasks is known. What was measured "
            "on them holds for the rest only if they were chosen at random."
        )
    if len(data.models) > 1:
        found.append(
            f"Each of the {len(data.models)} models counts as an independent vote, though they may "
            "err together. `inspect` shows whether they do."
        )
    unspoken = (data.vote_counts()[np.arange(len(labels)), labels] == 0) & ~(known & gold)
    if unspoken.any():
        found.append(f"{counted(int(unspoken.sum()), 'task')} got a label that no worker gave.")
    return found
