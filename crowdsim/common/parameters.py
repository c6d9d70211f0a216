"""Declaring the bounds of a plugin's parameter or a scenario's key, and the values to search."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeVar

import attrs

from crowdsim.common.errors import KeyProblem, quoted

T = TypeVar("T")

SEARCH = "crowdsim.search"
BOUNDS = "crowdsim.bounds"
IN_PRICES = "crowdsim.in_prices"


@attrs.frozen
class Bounds:
    """An attrs validator that holds a number, or each number of a list or table, in a range."""

    at_least: float | None = None
    at_most: float | None = None
    above: float | None = None
    below: float | None = None

    def __call__(self, _instance: object, field: "attrs.Attribute[Any]", value: object) -> None:
        self.check(field.alias or field.name, value)

    def check(self, key: str, value: object) -> None:
        """Raise a KeyProblem that names `key` if the value is out of range. None passes."""
        for number in _numbers(value):
            if isinstance(number, float) and not math.isfinite(number):
                raise KeyProblem(key, f"must be a finite number, not {number}")
            if not self._holds(number):
                raise KeyProblem(key, f"must be {self}, not {quoted(number)}")

    def _holds(self, number: float) -> bool:
        return (
            (self.at_least is None or number >= self.at_least)
            and (self.at_most is None or number <= self.at_most)
            and (self.above is None or number > self.above)
            and (self.below is None or number < self.below)
        )

    def __str__(self) -> str:
        ends = {
            "at least": self.at_least,
            "above": self.above,
            "at most": self.at_most,
            "below": self.below,
        }
        return " and ".join(
            f"{words} {end:,.15g}" for words, end in ends.items() if end is not None
        )


def _numbers(value: object) -> Iterator[float]:
    if isinstance(value, int | float):
        yield value
    elif isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _numbers(item)


def param(
    default: T,
    *,
    at_least: float | None = None,
    at_most: float | None = None,
    above: float | None = None,
    below: float | None = None,
    search: Sequence[object] | None = None,
    in_prices: bool = False,
) -> T:
    """Declare a plugin's parameter, as in `lead: int = crowdsim.param(3, at_least=1)`.

    A value outside the bounds is refused before anything runs.

    `search` lists the values that `crowdsim recommend` tries for a strategy, or spans the range
    that `crowdsim stress --search` explores for an attack. Set `in_prices` if the parameter is an
    amount of money: the values in `search` are then multiplied by the mean price of an answer.
    """
    bounds = Bounds(at_least, at_most, above, below)
    field: T = attrs.field(
        default=default,
        validator=bounds,
        metadata={BOUNDS: bounds, SEARCH: search, IN_PRICES: in_prices},
    )
    return field


def parameters(plugin: type) -> dict[str, "attrs.Attribute[Any]"]:
    """The fields of a plugin class that a scenario may set."""
    if not attrs.has(plugin):
        return {}
    return {field.alias: field for field in attrs.fields(plugin) if field.init}


def search_space(plugin: type) -> dict[str, list[Any]]:
    """The values that a plugin declares as worth trying, by parameter."""
    return {
        name: list(field.metadata[SEARCH])
        for name, field in parameters(plugin).items()
        if field.metadata.get(SEARCH)
    }
