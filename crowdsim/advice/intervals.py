"""Arithmetic on 95% intervals, and the sampling error of a rate."""

from collections.abc import Callable

from crowdsim.common.statistics import Interval

#: A 95% interval reaches this many standard errors to either side.
Z_95 = 1.96


def sampling_variance(rate: float, tasks: int) -> float:
    """The variance of a rate over so many tasks. Agresti and Coull's adjustment keeps it from 0."""
    rate = (rate * tasks + 2) / (tasks + 4)
    return rate * (1 - rate) / (tasks + 4)


def defined(value: float | None) -> float:
    """A part of an interval that must exist: a usual metric's mean, or an end after two runs."""
    assert value is not None
    return value


def transformed(interval: Interval, change: Callable[[float], float]) -> Interval:
    """The interval with a function applied to its mean and its ends, where they exist."""
    mean, low, high = (
        None if value is None else change(value)
        for value in (interval["mean"], interval["low"], interval["high"])
    )
    return {"mean": mean, "low": low, "high": high}
