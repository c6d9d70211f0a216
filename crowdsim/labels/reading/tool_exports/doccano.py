"""doccano's export: a zip with a file for each user, whose name alone says who they are."""

from pathlib import PurePath

import attrs

from crowdsim.labels.reading import column_names
from crowdsim.labels.reading.table import RawTable
from crowdsim.labels.reading.tool_exports import base
from crowdsim.labels.reading.tool_exports.base import TASK, WORKER, ToolExport

_CONTENTS = ("text", "data", "filename")


def _confirm(tables: list[RawTable]) -> list[RawTable]:
    """Its columns are common ones, so require `Comments`, or files that hold the same examples."""
    tables = [
        table
        for table in tables
        if PurePath(table.parts[0]).suffix and not table.present(column_names.WORKERS)
    ]
    examples = [
        set(zip(export.get("id"), export.get(*_CONTENTS), strict=True)) for export in tables
    ]
    is_shared = len(set().union(*examples)) < sum(map(len, examples))
    is_marked = any(
        "Comments" in export.names and export.is_unique(export.present(["id"])[0])
        for export in tables
    )
    return tables if is_marked or is_shared else []


def _convert(table: RawTable) -> RawTable:
    records = (
        (row, {"label": label, TASK: task, WORKER: PurePath(part).stem})
        for row, (task, label, part) in enumerate(
            zip(table.get("id"), table.get("label"), table.parts, strict=True)
        )
    )
    converted = base.answer_table(table, records, ("id", "user"))
    return attrs.evolve(converted, hints=attrs.evolve(converted.hints, joiner="#"))


TOOLS = (
    ToolExport("doccano", [["id", content, "label"] for content in _CONTENTS], _convert, _confirm),
)
