"""ARMA models fitted by Hannan and Rissanen's two regressions, with orders chosen by FPE."""

import itertools
import operator
from collections import deque
from collections.abc import Iterable

import attrs
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from crowdsim import Floats

_MAX_TERMS = 5
_POINTS_PER_TERM = 10
# The Dickey-Fuller test's 5% critical value, for a regression with a constant.
_UNIT_ROOT_REJECTED = -2.86
_RIDGE = 1e-12


@attrs.frozen
class Arma:
    """A fitted model: its autoregressive and moving-average coefficients, and its mean."""

    ar: tuple[float, ...]
    ma: tuple[float, ...]
    mean: float
    #: Whether the model is of the series' changes rather than of its levels.
    differenced: bool = False


def has_unit_root(series: Floats) -> bool:
    """Whether the Dickey-Fuller test fails to show that the series is stationary."""
    level, change = series[:-1] - series[:-1].mean(), np.diff(series)
    spread = level @ level
    if spread < _RIDGE:
        return True
    slope = level @ change / spread
    residuals = change - change.mean() - slope * level
    error = np.sqrt(residuals @ residuals / (len(level) - 2) / spread)
    return bool(slope >= _UNIT_ROOT_REJECTED * error)


def fit(series: Floats, orders: tuple[int, int] | None = None) -> Arma:
    """Difference the series if it needs it, then fit `orders`, or those of least FPE."""
    differenced = has_unit_root(series)
    mean = 0.0 if differenced else float(series.mean())  # A rate cannot drift for ever.
    values = np.diff(series) if differenced else series - mean
    max_order = (
        max(orders) if orders else max(1, min(_MAX_TERMS, len(values) // (2 * _POINTS_PER_TERM)))
    )

    # A long autoregression first, whose residuals stand in for the unseen shocks.
    long_order = max(2 * max_order, int(2 * np.log(len(values))))
    past = _lags(values, long_order)
    shocks = values[long_order:] - past @ _regress(past.T @ past, past.T @ values[long_order:])
    terms = np.hstack([_lags(values[long_order:], max_order), _lags(shocks, max_order)])
    target = values[long_order + max_order :]
    gram, moments, count = terms.T @ terms, terms.T @ target, len(target)

    fits = []
    for ar, ma in [orders] if orders else itertools.product(range(max_order + 1), repeat=2):
        used = [*range(ar), *range(max_order, max_order + ma)]
        weights = _regress(gram[used][:, used], moments[used])
        variance = (target @ target - weights @ moments[used]) / count
        fpe = variance * (count + len(used)) / (count - len(used))
        fits.append((fpe, ar, weights.tolist()))
    for _, ar, weights in sorted(fits):
        # Shocks recovered through a non-invertible moving average grow without bound.
        if np.all(np.abs(np.roots([1.0, *weights[ar:]])) < 1):
            return Arma(tuple(weights[:ar]), tuple(weights[ar:]), mean, differenced)
    return Arma((), (), mean, differenced)


def _lags(values: Floats, count: int) -> Floats:
    """Row t holds the `count` values before values[count + t], the latest first."""
    return sliding_window_view(values[:-1], count)[:, ::-1]


def _regress(gram: Floats, moments: Floats) -> Floats:
    return np.asarray(np.linalg.solve(gram + _RIDGE * np.eye(len(gram)), moments), dtype=float)


class Forecaster:
    """Runs a fitted model along a series, one step ahead."""

    def __init__(self, model: Arma, history: Iterable[float]) -> None:
        self._model = model
        self._values: deque[float] = deque(maxlen=len(model.ar))
        self._shocks: deque[float] = deque(maxlen=len(model.ma))
        self._expected = 0.0
        self._base: float | None = None if model.differenced else model.mean
        for level in history:
            self.observe(level)

    def observe(self, level: float) -> None:
        model = self._model
        if self._base is not None:
            self._values.appendleft(level - self._base)
            self._shocks.appendleft(level - self._base - self._expected)
            self._expected = sum(map(operator.mul, model.ar, self._values)) + sum(
                map(operator.mul, model.ma, self._shocks)
            )
        if model.differenced:
            self._base = level

    @property
    def forecast(self) -> float:
        return (self._base or 0.0) + self._expected
