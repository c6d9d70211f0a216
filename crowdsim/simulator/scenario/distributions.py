"""Values that are a number or a distribution, such as `{ beta = [8, 2] }`."""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any, TypeAlias

import attrs
import numpy as np

from crowdsim.common.arrays import Floats
from crowdsim.common.errors import KeyProblem, quoted, unknown
from crowdsim.common.json_types import Document
from crowdsim.common.parameters import Bounds

#: A fixed number, or a table whose one key names a distribution and holds its arguments.
NumberOrDistribution: TypeAlias = float | Document

#: The name of each distribution, with the form of its arguments.
DISTRIBUTION_FORMS = {
    "uniform": "[low, high]",
    "normal": "[mean, sd]",
    "beta": "[a, b]",
    "lognormal": "[median, sigma]",
    "exponential": "mean",
    "choice": "[values]",
    "weighted": "[[value, weight], ...]",
}
_BATCH = 1024


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


@attrs.frozen
class ValueRange:
    """The values that a quantity can take.

    It is the attrs validator of a number or distribution, and clips whatever is drawn from that.
    """

    low: float
    high: float
    whole: bool = False

    def __call__(self, _instance: object, field: "attrs.Attribute[Any]", value: object) -> None:
        if value is not None:
            self.check(field.name, value)

    def check(self, key: str, value: object) -> None:
        bounds = Bounds(self.low, self.high)
        if _is_number(value):
            bounds.check(key, value)
            if self.whole and isinstance(value, float) and not value.is_integer():
                raise KeyProblem(key, f"must be a whole number, not {value}")
            return
        if not isinstance(value, Mapping) or len(value) != 1:
            raise KeyProblem(
                key,
                "must be a number or one distribution such as { uniform = [low, high] }, "
                f"not {quoted(value)}",
            )
        ((shape, given),) = value.items()
        if shape not in DISTRIBUTION_FORMS:
            raise KeyProblem(key, unknown("distribution", shape, DISTRIBUTION_FORMS))
        key = f"{key}.{shape}"
        if shape == "weighted":
            _check_weighted(key, given, bounds)
            return
        numbers = [given] if shape == "exponential" else given
        if not (
            isinstance(numbers, list | tuple)
            and all(map(_is_number, numbers))
            and (len(numbers) > 0 if shape in ("choice", "exponential") else len(numbers) == 2)
        ):
            raise KeyProblem(key, f"must be {DISTRIBUTION_FORMS[shape]}, not {quoted(given)}")
        if shape == "beta":
            Bounds(above=0, at_most=1e12).check(key, numbers)
        elif shape in ("normal", "lognormal"):
            bounds.check(key, numbers[0])
            Bounds(0, 1e12 if shape == "normal" else 20).check(key, numbers[1])
        else:
            bounds.check(key, numbers)
        if shape == "uniform" and numbers[0] > numbers[1]:
            raise KeyProblem(key, f"low must not exceed high, as it does in {quoted(given)}")

    def draw(
        self, distribution: NumberOrDistribution, rng: np.random.Generator, count: int
    ) -> Floats:
        """`count` values. The first n do not depend on `count`, which keeps sweeps paired."""
        values = np.clip(_sample(distribution, rng, count), self.low, self.high)
        return np.rint(values) if self.whole else values

    def quantiles(self, distribution: NumberOrDistribution, count: int) -> Floats:
        """About `count` equally likely values that stand for the distribution, with no sampling."""
        return np.clip(
            _quantiles(distribution, (np.arange(count) + 0.5) / count), self.low, self.high
        )

    def stream(
        self, distribution: NumberOrDistribution, rng: np.random.Generator
    ) -> Iterator[float]:
        """Endless values, drawn in batches because one numpy call a value is slow."""
        if not isinstance(distribution, Mapping):
            return itertools.repeat(float(distribution))
        batches = (self.draw(distribution, rng, _BATCH).tolist() for _ in itertools.count())
        return itertools.chain.from_iterable(batches)


def _check_weighted(key: str, given: Any, bounds: Bounds) -> None:
    if not isinstance(given, list | tuple) or not all(
        isinstance(pair, list | tuple) and len(pair) == 2 and all(map(_is_number, pair))
        for pair in given
    ):
        raise KeyProblem(key, f"must be {DISTRIBUTION_FORMS['weighted']}, not {quoted(given)}")
    bounds.check(key, [value for value, _ in given])
    Bounds(0, 1e12).check(key, [weight for _, weight in given])
    if not any(weight for _, weight in given):
        raise KeyProblem(key, "needs a weight above 0")


def _sample(distribution: NumberOrDistribution, rng: np.random.Generator, count: int) -> Floats:
    if not isinstance(distribution, Mapping):
        return np.full(count, float(distribution))
    ((shape, given),) = distribution.items()
    if shape == "weighted":
        return _quantiles(distribution, rng.random(count))
    if shape == "exponential":
        return rng.exponential(given, count)
    if shape == "choice":
        return np.array(given, dtype=float).take((rng.random(count) * len(given)).astype(np.intp))
    first, second = given
    if shape == "lognormal":
        return np.asarray(first * np.exp(second * rng.standard_normal(count)))
    return np.asarray(getattr(rng, shape)(first, second, count))


def _quantiles(distribution: NumberOrDistribution, levels: Floats) -> Floats:
    """The quantiles at these levels. A number or a `choice` gives just its own values."""
    if not isinstance(distribution, Mapping):
        return np.array([float(distribution)])
    ((shape, given),) = distribution.items()
    if shape == "choice":
        return np.array(given, dtype=float)
    if shape == "weighted":
        values, weights = np.array(given, dtype=float).T
        edges = np.cumsum(weights)
        return np.asarray(values[np.searchsorted(edges / edges[-1], levels, side="right")])
    if shape == "exponential":
        return np.asarray(-given * np.log1p(-levels))
    first, second = given
    if shape == "uniform":
        return np.asarray(first + (second - first) * levels)
    from scipy.special import betaincinv, ndtri

    if shape == "beta":
        return np.asarray(betaincinv(first, second, levels))
    scores = second * ndtri(levels)
    return np.asarray(first + scores if shape == "normal" else first * np.exp(scores))


def upper_bound(distribution: NumberOrDistribution) -> float:
    """The value itself if it is fixed, otherwise infinity."""
    return math.inf if isinstance(distribution, Mapping) else distribution
