"""Calibrating an aggregator's confidences on known truths, so that they become probabilities."""

from collections.abc import Callable
from typing import TypedDict

import numpy as np
from numpy.typing import NDArray

from crowdsim.common.arrays import Floats, Indices

FOLDS = 5
#: The lower ends of the bands in which stated confidence is compared with accuracy.
_BANDS = (0.0, 0.7, 0.9, 0.99)
_NEARLY_ONE = 1 - 1e-12

#: The curve starts out as the aggregator's own log-odds, damped. These are its slope, and how far
#: the truths may readily move that, its level, and each label's own level.
_USUAL_SLOPE, _SLOPE_SPREAD, _LEVEL_SPREAD, _LABEL_SPREAD = 0.5, 0.5, 1.0, 1.0
_LEAST_SLOPE = 0.01

#: From labels and the aggregator's confidences in them, to the chances that they are right.
CalibrationCurve = Callable[[Indices, Floats], Floats]


class GroupAccuracy(TypedDict):
    """A group of tasks with known truths: its mean confidence, and the share labelled right."""

    tasks: int
    confidence: float
    right: float


class ConfidenceBand(GroupAccuracy):
    """The tasks whose confidence lies between `at_least` and the start of the next band."""

    at_least: float


class LabelAccuracy(GroupAccuracy):
    """The tasks that were given one label."""

    label: str


class CalibrationCheck(TypedDict):
    """How well confidences match accuracy, before calibration and in cross-validation after it."""

    truths: int
    wrong: int
    uncalibrated: list[ConfidenceBand]
    held_out: list[ConfidenceBand]
    held_out_by_label: list[LabelAccuracy]


def _log_odds(confidence: Floats) -> Floats:
    chance = np.clip(confidence, 1 - _NEARLY_ONE, _NEARLY_ONE)
    return np.asarray(np.log(chance / (1 - chance)))


def fit_curve(
    labels: Indices, confidence: Floats, is_right: NDArray[np.bool], options: int
) -> CalibrationCurve:
    """Fit a rising logistic curve, with a level for each label, since a rare one is often wrong.

    The curve never exceeds the accuracy that this many truths can show. Where they show little it
    stays near the aggregator's own confidences, so that a toss-up remains one.
    """
    from scipy.optimize import minimize
    from scipy.special import expit

    scores, most = _log_odds(confidence), (len(is_right) + 1) / (len(is_right) + 2)
    start = np.array([_USUAL_SLOPE, *[0.0] * (options + 1)])
    spreads = np.array([_SLOPE_SPREAD, _LEVEL_SPREAD, *[_LABEL_SPREAD] * options])

    def loss(terms: Floats) -> tuple[float, Floats]:
        odds = terms[0] * scores + terms[1] + terms[2:][labels]
        misses, moves = expit(odds) - is_right, (terms - start) / spreads
        slopes = [misses @ scores, misses.sum(), *np.bincount(labels, misses, options)]
        total = (np.logaddexp(0, odds) - is_right * odds).sum() + moves @ moves / 2
        return float(total), slopes + moves / spreads

    bounds = [(_LEAST_SLOPE, np.inf), *[(-np.inf, np.inf)] * (options + 1)]
    slope, level, *label_levels = minimize(loss, start, jac=True, bounds=bounds).x
    return lambda given, raw: (
        most * expit(slope * _log_odds(raw) + level + np.array(label_levels)[given])
    )


def held_out_check(
    labels: Indices, confidence: Floats, is_right: NDArray[np.bool], fold: Indices, names: list[str]
) -> CalibrationCheck:
    """Compare confidence with accuracy: as given, and when calibrated on the other folds."""
    held_out = np.empty(len(confidence))
    for number in np.unique(fold):
        in_fold, rest = fold == number, fold != number
        curve = fit_curve(labels[rest], confidence[rest], is_right[rest], len(names))
        held_out[in_fold] = curve(labels[in_fold], confidence[in_fold])
    return {
        "truths": len(is_right),
        "wrong": int((~is_right).sum()),
        "uncalibrated": _bands(confidence, is_right),
        "held_out": _bands(held_out, is_right),
        "held_out_by_label": [
            {"label": names[label], **_group_accuracy(held_out, is_right, labels == label)}
            for label in np.unique(labels).tolist()
        ],
    }


def _bands(confidence: Floats, is_right: NDArray[np.bool]) -> list[ConfidenceBand]:
    band = np.maximum(np.digitize(confidence, _BANDS) - 1, 0)
    return [
        {"at_least": _BANDS[number], **_group_accuracy(confidence, is_right, band == number)}
        for number in np.unique(band).tolist()
    ]


def _group_accuracy(
    confidence: Floats, is_right: NDArray[np.bool], chosen: NDArray[np.bool]
) -> GroupAccuracy:
    return {
        "tasks": int(chosen.sum()),
        "confidence": float(confidence[chosen].mean()),
        "right": float(is_right[chosen].mean()),
    }


#: With fewer known truths than this, nothing is measured or calibrated on them.
LEAST_TRUTHS = 30
