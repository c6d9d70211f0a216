"""Toloka's results, which have a row for each task of each assignment."""

from crowdsim.labels.reading import column_names
from crowdsim.labels.reading.table import RawTable, ToolHints
from crowdsim.labels.reading.tool_exports import base
from crowdsim.labels.reading.tool_exports.base import ToolExport


def _convert(table: RawTable) -> RawTable:
    worker = table.first("assignmentworkerid", "assignmentuserid")
    assert worker is not None
    asked = [index for index in table.starting("output:") if any(table.columns[index])]
    golden = {
        n: table.first("golden" + column_names.key(table.names[n])[len("output") :]) for n in asked
    }
    times = map(
        base.seconds_between, table.get("assignmentstarted"), table.get("assignmentsubmitted")
    )
    pages = list(zip(table.columns[worker], table.get("assignmentassignmentid"), strict=True))
    hints = ToolHints(
        task=table.present(["assignmenttaskid"])[:1] or table.starting("input:"),
        worker=worker,
        questions=base.question_columns(table, asked),
        truths={label: truth for label, truth in golden.items() if truth is not None},
        seconds=base.work_times(
            list(times), pages if table.has("assignmentassignmentid") else None
        ),
        unused=base.unused_by_status(table.get("assignmentstatus")),
        prefix="output:",
    )
    return table.with_hints(hints)


TOOLS = (ToolExport("Toloka", [["assignmentworkerid"], ["assignmentuserid"]], _convert),)
