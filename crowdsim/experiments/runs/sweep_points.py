"""Expanding a `sweep` table into every combination of its values."""

import itertools
import math
from collections.abc import Mapping, Sequence

from crowdsim.common import limits
from crowdsim.common.errors import KeyProblem
from crowdsim.common.json_types import Point


def sweep_points(sweep: Mapping[str, Sequence[object]], key: str) -> list[Point]:
    """The points of a sweep. `key` is the sweep's place in the scenario, for errors."""
    if math.prod(map(len, sweep.values())) > limits.SWEEP_POINTS:
        raise KeyProblem(key, f"has more than the limit of {limits.SWEEP_POINTS:,} points")
    for name, values in sweep.items():
        if not values:
            raise KeyProblem(f"{key}.{name}", "needs at least one value")
        if len(set(map(repr, values))) < len(values):
            raise KeyProblem(f"{key}.{name}", "lists a value twice")
    axes = [_axis(name, values, key) for name, values in sweep.items()]
    return [dict(itertools.chain.from_iterable(parts)) for parts in itertools.product(*axes)]


def _axis(name: str, values: Sequence[object], key: str) -> list[list[tuple[str, object]]]:
    """For each value of one swept name, the paths that it sets, with what it sets them to.

    Paths joined by " & " move together, and each of their values is a list.
    """
    paths = [path.strip() for path in name.split(" & ")]
    if len(paths) == 1 or not isinstance(values[0], list):
        return [[(name, value)] for value in values]
    lists = [value for value in values if isinstance(value, list) and len(value) == len(paths)]
    if len(lists) < len(values):
        raise KeyProblem(f"{key}.{name}", f"needs lists of {len(paths)} values, one for each path")
    return [list(zip(paths, value, strict=True)) for value in lists]
