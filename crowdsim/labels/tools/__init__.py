"""The exports of labelling tools. Each is known by its columns, and turned into a row an answer."""

from collections.abc import Sequence

import attrs

from crowdsim.errors import InputError
from crowdsim.labels.names import key
from crowdsim.labels.table import Table
from crowdsim.labels.tools import (
    argilla,
    doccano,
    label_studio,
    platforms,
    potato,
    prodigy,
    sagemaker,
    zooniverse,
)
from crowdsim.labels.tools.base import Tool
from crowdsim.labels.tools.platforms import plain as plain

_MODULES = (platforms, zooniverse, prodigy, potato, sagemaker, label_studio, argilla, doccano)
TOOLS = tuple(tool for module in _MODULES for tool in module.TOOLS)


def is_export(header: Sequence[str]) -> bool:
    keys = set(map(key, header))
    return any(
        len(marks) > 1 and keys.issuperset(marks) for tool in TOOLS for marks in tool.marks
    ) or (not keys.isdisjoint(("assignmentworkerid", "assignmentuserid")))


def recognised(tables: Sequence[Table]) -> tuple[Tool, list[Table]] | None:
    """The first tool that wrote some of these tables, and those tables."""
    for tool in TOOLS:
        marked = [one for one in tables if len(one) and any(one.has(*own) for own in tool.marks)]
        if marked and (confirmed := tool.confirm(marked)):
            return tool, confirmed
    return None


def converted(tool: Tool, table: Table) -> Table:
    try:
        table = tool.convert(table)
    except InputError:
        raise
    except (AttributeError, LookupError, TypeError, ValueError):
        raise table.error(
            f"has the columns of an export from {tool.name}, but not its usual contents"
        ) from None
    return attrs.evolve(table, known=attrs.evolve(table.known, tool=tool.name))
