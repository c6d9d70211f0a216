"""Differences and ratios of measurements, taken replication by replication."""

import math
from collections.abc import Callable

from crowdsim.common.statistics import interval
from crowdsim.experiments.metrics.comparison import ByReplication


def minus(first: ByReplication, second: ByReplication) -> ByReplication:
    return _combine(lambda a, b: a - b, first, second)


def ratio_of_means(first: ByReplication, second: ByReplication) -> ByReplication:
    """The ratio linearised at the means, since a mean of noisy ratios would be biased upward."""
    top, bottom = (interval(side.values())["mean"] for side in (first, second))
    if top is None or not bottom:
        return {}
    return _combine(lambda a, b: (top + a - top / bottom * b) / bottom, first, second)


def saving(cost: ByReplication, baseline: ByReplication) -> ByReplication:
    """The share of the baseline's cost that is saved."""
    return _combine(lambda share: 1 - share, ratio_of_means(cost, baseline))


def mean_or_infinity(values: ByReplication) -> float:
    """The mean, as a sort key that puts a measurement with no values last."""
    mean = interval(values.values())["mean"]
    return math.inf if mean is None else mean


def _combine(function: Callable[..., float], *sides: ByReplication) -> ByReplication:
    """Apply `function` in each replication in which every side has a value."""
    shared = [n for n in sides[0] if all(side.get(n) is not None for side in sides)]
    return {n: function(*(side[n] for side in sides)) for n in shared}
