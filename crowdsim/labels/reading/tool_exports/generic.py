"""The hints in a table that is no known tool's export: its work times and statuses."""

from crowdsim.labels.reading import column_names
from crowdsim.labels.reading.cells import number_of
from crowdsim.labels.reading.table import RawTable, ToolHints
from crowdsim.labels.reading.tool_exports import base


def with_generic_hints(table: RawTable) -> RawTable:
    """Add hints from the usual columns for work time and status, if the table has them."""
    times = table.first(
        "seconds", "worktime", "worktimeinseconds", "leadtime", "timespent", "duration"
    )
    status = table.first(*column_names.STATUS_COLUMNS)
    seconds = None if times is None else list(map(number_of, table.columns[times]))
    hints = ToolHints(
        seconds=None if seconds is None else base.work_times(seconds),
        unused=None if status is None else base.unused_by_status(table.columns[status]),
    )
    return table.with_hints(hints)
