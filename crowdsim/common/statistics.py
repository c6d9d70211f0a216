"""Means with 95% confidence intervals, over replications or over counted outcomes."""

import functools
import math
from collections.abc import Callable, Iterable
from typing import TypedDict

#: A 95% interval reaches this many standard errors to either side.
Z_95 = 1.96
# Below this many wrong labels in all, the spread between replications says too little.
_FEW_ERRORS = 20


class Interval(TypedDict):
    """A mean and its 95% confidence interval. Each is None where there is too little data."""

    mean: float | None
    low: float | None
    high: float | None


class MeasuredRate(TypedDict):
    """A rate and its 95% confidence interval, where all three are known."""

    mean: float
    low: float
    high: float


@functools.cache
def t_quantile(degrees: int) -> float:
    """The 97.5% quantile of Student's t distribution."""
    from scipy.special import stdtrit

    return float(stdtrit(degrees, 0.975))


def interval(
    values: Iterable[float | None], lowest: float | None = None, highest: float | None = None
) -> Interval:
    """Student's interval for the mean of the defined values, cut to the possible range."""
    known = [value for value in values if value is not None]
    if not known:
        return {"mean": None, "low": None, "high": None}
    mean = known[0] if len(set(known)) == 1 else math.fsum(known) / len(known)
    if len(known) == 1:
        return {"mean": mean, "low": None, "high": None}
    variance = math.fsum((value - mean) ** 2 for value in known) / (len(known) - 1)
    half = t_quantile(len(known) - 1) * math.sqrt(variance / len(known))
    return {
        "mean": mean,
        "low": mean - half if lowest is None else max(lowest, mean - half),
        "high": mean + half if highest is None else min(highest, mean + half),
    }


def error_interval(rates: Iterable[float | None], scored_tasks: int) -> Interval:
    """As `interval`, but at least as wide as the exact binomial one when errors are rare.

    Three runs with no error do not show that the error rate is exactly zero.
    """
    result = interval(rates, 0.0, 1.0)
    mean, low, high = result["mean"], result["low"], result["high"]
    if mean is None or low is None or high is None:
        return result
    errors = round(mean * scored_tasks)
    if errors >= min(_FEW_ERRORS, scored_tasks):
        return result
    exact = binomial_interval(errors, scored_tasks)
    return {"mean": mean, "low": min(low, exact["low"]), "high": max(high, exact["high"])}


def binomial_interval(count: int, trials: int) -> MeasuredRate:
    """The exact (Clopper-Pearson) 95% interval for a proportion."""
    from scipy.special import betaincinv

    low = float(betaincinv(count, trials - count + 1, 0.025)) if count else 0.0
    high = float(betaincinv(count + 1, trials - count, 0.975)) if count < trials else 1.0
    return {"mean": count / trials, "low": low, "high": high}


def ratio(part: float, whole: float) -> float | None:
    """`part / whole`, or None if `whole` is zero."""
    return part / whole if whole else None


def known_mean(metric: Interval) -> float:
    """The mean of a metric that is known to have been measured."""
    return defined(metric["mean"])


def sampling_variance(rate: float, tasks: int) -> float:
    """The variance of a rate over so many tasks. Agresti and Coull's adjustment keeps it from 0."""
    rate = (rate * tasks + 2) / (tasks + 4)
    return rate * (1 - rate) / (tasks + 4)


def defined(value: float | None) -> float:
    """A part of an interval that must exist: a usual metric's mean, or an end after two runs."""
    assert value is not None
    return value


def transformed(metric: Interval, change: Callable[[float], float]) -> Interval:
    """The interval with a function applied to its mean and its ends, where they exist."""
    mean, low, high = (
        None if value is None else change(value)
        for value in (metric["mean"], metric["low"], metric["high"])
    )
    return {"mean": mean, "low": low, "high": high}
