"""Turning an aggregator's confidences into chances of being right, by the known truths."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from crowdsim.arrays import Floats, Indices

FOLDS = 5
#: The lower ends of the bands in which stated confidence is held against the outcome.
_BANDS = (0.0, 0.7, 0.9, 0.99)
_NEARLY_ONE = 1 - 1e-12

Curve = Callable[[Floats], Floats]


def _log_odds(confidence: Floats) -> Floats:
    chance = np.clip(confidence, 1 - _NEARLY_ONE, _NEARLY_ONE)
    return np.asarray(np.log(chance / (1 - chance)))


def fit_curve(confidence: Floats, is_right: NDArray[np.bool]) -> Curve:
    """Platt's method: a rising logistic curve, which promises no more than the truths can show."""
    from scipy.optimize import minimize
    from scipy.special import expit

    scores, count, right = _log_odds(confidence), len(is_right), is_right.sum()
    aims = np.where(is_right, (right + 1) / (right + 2), 1 / (count - right + 2))
    # From the middle, so that confidences that are all alike leave the slope at 0.
    middle = scores.mean()
    design = np.stack([scores - middle, np.ones(count)], axis=1)

    def loss(line: Floats) -> tuple[float, Floats]:
        odds = design @ line
        return float((np.logaddexp(0, odds) - aims * odds).sum()), (expit(odds) - aims) @ design

    slope, level = minimize(loss, np.zeros(2), jac=True, bounds=[(0, np.inf), (-np.inf, np.inf)]).x
    most = (count + 1) / (count + 2)
    return lambda raw: np.minimum(expit(slope * (_log_odds(raw) - middle) + level), most)


def held_out_check(confidence: Floats, is_right: NDArray[np.bool], fold: Indices) -> dict[str, Any]:
    """How confidences hold, as they came and when calibrated on the other folds' truths."""
    held_out = np.empty(len(confidence))
    for number in np.unique(fold):
        others = fold != number
        held_out[~others] = fit_curve(confidence[others], is_right[others])(confidence[~others])
    return {
        "truths": len(is_right),
        "uncalibrated": _bands(confidence, is_right),
        "held_out": _bands(held_out, is_right),
    }


def _bands(confidence: Floats, is_right: NDArray[np.bool]) -> list[dict[str, float]]:
    band = np.maximum(np.digitize(confidence, _BANDS) - 1, 0)
    return [
        {
            "at_least": _BANDS[number],
            "tasks": int((inside := band == number).sum()),
            "confidence": float(confidence[inside].mean()),
            "right": float(is_right[inside].mean()),
        }
        for number in np.unique(band).tolist()
    ]
