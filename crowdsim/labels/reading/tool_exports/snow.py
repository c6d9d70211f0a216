"""The TSV files of Snow et al. (2008), such as RTE, which have a row for each answer."""

from crowdsim.labels.reading.table import RawTable, ToolHints
from crowdsim.labels.reading.tool_exports import base
from crowdsim.labels.reading.tool_exports.base import ToolExport


def _convert(table: RawTable) -> RawTable:
    task, worker = table.present(["origid"])[:1], table.first("amtworkerids")
    hints = ToolHints(task=task, worker=worker, questions=base.question_columns(table, []))
    return table.with_hints(hints)


TOOLS = (ToolExport("Snow TSV", [["origid", "amtworkerids"]], _convert),)
