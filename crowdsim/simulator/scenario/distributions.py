"""Values that are a number or a distribution, such as `{ beta = [8, 2] }`."""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any, TypeAlias

import attrs
import numpy as np

from crowdsim.common.arrays import Floats
from crowdsim.common.errors import KeyProblem, shown, unknown
from crowdsim.common.parameters import Bounds

Spread: TypeAlias = float | dict[str, Any]

SHAPES = {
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
class Range:
    """The values a quantity can take: validates a `Spread`, and clips what is drawn from it."""

    low: float
    high: float
    whole: bool = False

    def __call__(self, _instance: object, field: "attrs.Attribute[Any]", value: object) -> None:
        if value is not None:
            self.check(field.name, value)

    def check(self, key: str, value: object) -> None:
        within = Bounds(self.low, self.high)
        if _is_number(value):
            within.check(key, value)
            if self.whole and isinstance(value, float) and not value.is_integer():
                raise KeyProblem(key, f"must be a whole number, not {value}")
            return
        if not isinstance(value, Mapping) or len(value) != 1:
            raise KeyProblem(
                key,
                "must be a number or one distribution such as { uniform = [low, high] }, "
                f"not {shown(value)}",
            )
        ((shape, given),) = value.items()
        if shape not in SHAPES:
            raise KeyProblem(key, unknown("distribution", shape, SHAPES))
        key = f"{key}.{shape}"
        if shape == "weighted":
            _check_weighted(key, given, within)
            return
        numbers = [given] if shape == "exponential" else given
        if not (
            isinstance(numbers, list | tuple)
            and all(map(_is_number, numbers))
            and (len(numbers) > 0 if shape in ("choice", "exponential") else len(numbers) == 2)
        ):
            raise KeyProblem(key, f"must be {SHAPES[shape]}, not {shown(given)}")
        if shape == "beta":
            Bounds(above=0, at_most=1e12).check(key, numbers)
        elif shape in ("normal", "lognormal"):
            within.check(key, numbers[0])
            Bounds(0, 1e12 if shape == "normal" else 20).check(key, numbers[1])
        else:
            within.check(key, numbers)
        if shape == "uniform" and numbers[0] > numbers[1]:
            raise KeyProblem(key, f"low must not exceed high, as it does in {shown(given)}")

    def draw(self, spread: Spread, rng: np.random.Generator, count: int) -> Floats:
        """`count` values. The first n do not depend on `count`, which keeps sweeps paired."""
        values = np.clip(_sample(spread, rng, count), self.low, self.high)
        return np.rint(values) if self.whole else values

    def quantiles(self, spread: Spread, count: int) -> Floats:
        """About `count` equally likely values that stand for the distribution, with no sampling."""
        return np.clip(_quantiles(spread, (np.arange(count) + 0.5) / count), self.low, self.high)

    def stream(self, spread: Spread, rng: np.random.Generator) -> Iterator[float]:
        """Endless values, drawn in batches because one numpy call a value is slow."""
        if not isinstance(spread, Mapping):
            return itertools.repeat(float(spread))
        batches = (self.draw(spread, rng, _BATCH).tolist() for _ in itertools.count())
        return itertools.chain.from_iterable(batches)


def _check_weighted(key: str, given: Any, within: Bounds) -> None:
    if not isinstance(given, list | tuple) or not all(
        isinstance(pair, list | tuple) and len(pair) == 2 and all(map(_is_number, pair))
        for pair in given
    ):
        raise KeyProblem(key, f"must be {SHAPES['weighted']}, not {shown(given)}")
    within.check(key, [value for value, _ in given])
    Bounds(0, 1e12).check(key, [weight for _, weight in given])
    if not any(weight for _, weight in given):
        raise KeyProblem(key, "needs a weight above 0")


def _sample(spread: Spread, rng: np.random.Generator, count: int) -> Floats:
    if not isinstance(spread, Mapping):
        return np.full(count, float(spread))
    ((shape, given),) = spread.items()
    if shape == "weighted":
        return _quantiles(spread, rng.random(count))
    if shape == "exponential":
        return rng.exponential(given, count)
    if shape == "choice":
        return np.array(given, dtype=float).take((rng.random(count) * len(given)).astype(np.intp))
    first, second = given
    if shape == "lognormal":
        return np.asarray(first * np.exp(second * rng.standard_normal(count)))
    return np.asarray(getattr(rng, shape)(first, second, count))


def _quantiles(spread: Spread, levels: Floats) -> Floats:
    if not isinstance(spread, Mapping):
        return np.array([float(spread)])
    ((shape, given),) = spread.items()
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


def largest(spread: Spread) -> float:
    """The value itself if it is fixed, otherwise infinity."""
    return math.inf if isinstance(spread, Mapping) else spread
