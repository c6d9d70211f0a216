"""A scenario as TOML that reads like one written by hand."""

from collections.abc import Mapping
from typing import Any

import tomlkit

from crowdsim.common.json_types import Document
from crowdsim.plugin_api.registry import plugin_name


def to_toml(data: Mapping[str, Any], comment: str = "") -> str:
    """Top-level tables get headers; everything inside them stays on its key's line."""
    document = tomlkit.document()
    for line in comment.splitlines():
        document.add(tomlkit.comment(line))
    data = {**data, "plugins": [p for p in data.get("plugins", []) if not isinstance(p, type)]}
    for key, value in _without_empty(data).items():
        if not _is_section(value):
            document[key] = _inline(value)
    for key, value in _without_empty(data).items():
        if isinstance(value, Mapping):
            document[key] = _table(value)
        elif _is_section(value):
            tables = tomlkit.aot()
            for item in value:
                tables.append(_table(item))
            document[key] = tables
    return tomlkit.dumps(document)


def _without_empty(table: Mapping[str, Any]) -> Document:
    return {key: value for key, value in table.items() if value not in (None, [], {})}


def _is_section(value: object) -> bool:
    """Whether it is a table or a list of tables."""
    return isinstance(value, Mapping) or (isinstance(value, list) and isinstance(value[0], Mapping))


def _table(values: Mapping[str, Any]) -> Any:
    table = tomlkit.table()
    for key, value in _without_empty(values).items():
        table[key] = _inline(value)
    return table


def _inline(value: Any) -> Any:
    if isinstance(value, Mapping):
        table = tomlkit.inline_table()
        table.update({str(key): _inline(item) for key, item in value.items() if item is not None})
        return table
    if isinstance(value, list):
        array = tomlkit.array()
        array.extend(map(_inline, value))
        return array
    if isinstance(value, type):
        return plugin_name(value)
    return value if isinstance(value, str | int | float) else repr(value)
