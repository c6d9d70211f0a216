"""The exports of labelling tools. Each is recognised by its columns, and made a long table."""

from collections.abc import Sequence

import attrs

from crowdsim.common.errors import InputError
from crowdsim.labels.reading.column_names import key
from crowdsim.labels.reading.table import RawTable
from crowdsim.labels.reading.tool_exports import (
    argilla,
    crowdflower,
    doccano,
    label_studio,
    mturk,
    potato,
    prodigy,
    sagemaker,
    snow,
    toloka,
    zooniverse,
)
from crowdsim.labels.reading.tool_exports.base import ToolExport
from crowdsim.labels.reading.tool_exports.generic import with_generic_hints as with_generic_hints

#: A new tool's module is added here. The first tool that recognises a table reads it.
_MODULES = (
    toloka, mturk, crowdflower, snow, zooniverse, prodigy, potato, sagemaker, label_studio, argilla,
    doccano,
)  # fmt: skip
TOOLS = tuple(tool for module in _MODULES for tool in module.TOOLS)


def is_export(header: Sequence[str]) -> bool:
    """Whether a row of cells is the header of some tool's export."""
    keys = set(map(key, header))
    return any(
        len(signatures) > 1 and keys.issuperset(signatures)
        for tool in TOOLS
        for signatures in tool.signatures
    ) or (not keys.isdisjoint(("assignmentworkerid", "assignmentuserid")))


def recognised(tables: Sequence[RawTable]) -> tuple[ToolExport, list[RawTable]] | None:
    """The first tool that wrote some of these tables, and those tables."""
    for tool in TOOLS:
        marked = [
            table
            for table in tables
            if len(table) and any(table.has(*keys) for keys in tool.signatures)
        ]
        if marked and (confirmed := tool.confirm(marked)):
            return tool, confirmed
    return None


def converted(tool: ToolExport, table: RawTable) -> RawTable:
    """The export with a row for each answer, and with hints that say which column is which."""
    try:
        table = tool.convert(table)
    except InputError:
        raise
    except (AttributeError, LookupError, TypeError, ValueError):
        raise table.error(
            f"has the columns of an export from {tool.name}, but not its usual contents"
        ) from None
    return attrs.evolve(table, hints=attrs.evolve(table.hints, tool=tool.name))
