"""Replacing a scenario's values by paths such as `workers.liars.count`, for `--set` and sweeps."""

import copy
from collections.abc import Mapping
from typing import Any

from crowdsim.common import limits
from crowdsim.common.errors import KeyProblem, unknown
from crowdsim.common.json_types import Document
from crowdsim.simulator.scenario.distributions import DISTRIBUTION_FORMS


def with_values(data: Document, values: Mapping[str, object]) -> Document:
    """A copy of a scenario's plain data with the value at each path replaced."""
    changed = copy.deepcopy(dict(data))
    for path, value in values.items():
        try:
            _set(changed, path, copy.deepcopy(value))
        except KeyProblem as problem:
            raise KeyProblem(path, problem.problem) from None
    return changed


def _set(table: Any, path: str, value: object) -> None:
    """Replace one value. In a list of tables, the path goes through a table's `name`."""
    if isinstance(table, list):
        names = [str(item.get("name")) for item in table if isinstance(item, dict)]
        # The longest name first, since a name may itself hold dots.
        for name in sorted(names, key=len, reverse=True):
            if path.startswith(f"{name}."):
                item = next(i for i in table if isinstance(i, dict) and str(i.get("name")) == name)
                _set(item, path[len(name) + 1 :], value)
                return
        if path in names:
            raise KeyProblem("", "names a whole table; add one of its keys")
        raise KeyProblem("", unknown("name", path.partition(".")[0], names))
    key, _, rest = path.partition(".")
    if path.count(".") > limits.NESTING:
        raise KeyProblem("", "has too many parts")
    if not rest:
        table[key] = value
    elif key == "sweep" and isinstance(table.setdefault(key, {}), dict):
        table[key][rest] = value
    elif rest in DISTRIBUTION_FORMS:
        table[key] = {rest: value}
    else:
        if not isinstance(table.get(key), dict | list):
            table[key] = {}
        _set(table[key], rest, value)
