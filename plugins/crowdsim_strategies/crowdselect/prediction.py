"""Predicting a worker's error rate from their recent answers (section 3.1)."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from crowdsim_strategies.crowdselect import arma

# The shortest and the longest series of error rates that an ARMA model is fitted to.
_MIN_POINTS, _MAX_POINTS = 30, 200
_REFIT_EVERY = 100
# Rates over fewer answers than this swing too widely to be worth modelling.
_MIN_ANSWERS = 10
# A predicted error rate stays this far from 0 and from 1.
_MARGIN = 0.01
# One-sided 10%: how far from chance a pre-screen must be for the worker to count as predictable.
_PREDICTABLE_Z = 1.28


class ErrorHistory:
    """One worker's recent answers on one task type, and the error rate that they predict."""

    def __init__(self, window: int, *, use_arma: bool) -> None:
        #: The gold or fused label, the worker's answer, and the chance that it was wrong. The
        #: latest is last.
        self.recent: deque[tuple[int, int, float]] = deque(maxlen=window)
        self.errors = 0.0
        self._use_arma = use_arma
        self._rates: deque[float] = deque(maxlen=_MAX_POINTS)
        self._until_refit = _MIN_POINTS
        self._forecaster: arma.Forecaster | None = None

    def add(self, reference: int, label: int, wrong: float) -> None:
        """`wrong` is the chance that the answer was an error: 0 or 1 against gold."""
        recent = self.recent
        if len(recent) == recent.maxlen:
            self.errors -= recent[0][2]
        recent.append((reference, label, wrong))
        self.errors += wrong
        if not self._use_arma or (len(recent) < _MIN_ANSWERS and len(recent) != recent.maxlen):
            return
        self._rates.append(self._smoothed())
        self._until_refit -= 1
        if not self._until_refit:
            self._until_refit = min(len(self._rates), _REFIT_EVERY)
            self._forecaster = arma.Forecaster(arma.fit(np.array(self._rates)), self._rates)
        elif self._forecaster is not None:
            self._forecaster.observe(self._rates[-1])

    def _smoothed(self) -> float:
        return (self.errors + 1) / (len(self.recent) + 2)

    def error_rate(self) -> float:
        rate = self._smoothed() if self._forecaster is None else self._forecaster.forecast
        return min(max(rate, _MARGIN), 1 - _MARGIN)


def as_if_binary(error_rate: float, options: int) -> float:
    """The error rate rescaled so that guessing is 0.5 with any number of options."""
    return error_rate * options / (2 * (options - 1))


def best_threshold(histories: Sequence[ErrorHistory], options: int) -> float:
    """Equation 6: the gamma_low that best separates predictable workers from the others."""
    chance = 1 - 1 / options
    distances, predictable = [], []
    for history in histories:
        if count := len(history.recent):
            deviation = abs(history.errors - count * chance) / math.sqrt(
                count * chance * (1 - chance)
            )
            predictable.append(deviation >= _PREDICTABLE_Z)
            distances.append(abs(as_if_binary(history.error_rate(), options) - 0.5))
    if not any(predictable):
        return 0.5
    thresholds = np.linspace(0.01, 0.5, 50)
    kept = np.array(distances) >= 0.5 - thresholds[:, None]
    agreements = (kept == np.array(predictable)).sum(axis=1)
    return float(np.median(thresholds[agreements == agreements.max()]))
