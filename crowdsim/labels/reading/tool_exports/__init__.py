"""The exports of labelling tools. Each is known by its columns, and turned into a row an answer."""

from collections.abc import Sequence

import attrs

from crowdsim.common.errors import InputError
from crowdsim.labels.reading.column_names import key
from crowdsim.labels.reading.table import RawTable
from crowdsim.labels.reading.tool_exports import (
    argilla,
    crowd_platforms,
    doccano,
    label_studio,
    potato,
    prodigy,
    sagemaker,
    zooniverse,
)
from crowdsim.labels.reading.tool_exports.base import Tool
from crowdsim.labels.reading.tool_exports.crowd_platforms import plain as plain

_MODULES = (crowd_platforms, zooniverse, prodigy, potato, sagemaker, label_studio, argilla, doccano)
TOOLS = tuple(tool for module in _MODULES for tool in module.TOOLS)


def is_export(header: Sequence[str]) -> bool:
    keys = set(map(key, header))
    return any(
        len(marks) > 1 and keys.issuperset(marks) for tool in TOOLS for marks in tool.marks
    ) or (not keys.isdisjoint(("assignmentworkerid", "assignmentuserid")))


def recognised(tables: Sequence[RawTable]) -> tuple[Tool, list[RawTable]] | None:
    """The first tool that wrote some of these tables, and those tables."""
    for tool in TOOLS:
        marked = [one for one in tables if len(one) and any(one.has(*own) for own in tool.marks)]
        if marked and (confirmed := tool.confirm(marked)):
            return tool, confirmed
    return None


def converted(tool: Tool, table: RawTable) -> RawTable:
    try:
        table = tool.convert(table)
    except InputError:
        raise
    except (AttributeError, LookupError, TypeError, ValueError):
        raise table.error(
            f"has the columns of an export from {tool.name}, but not its usual contents"
        ) from None
    return attrs.evolve(table, known=attrs.evolve(table.known, tool=tool.name))
