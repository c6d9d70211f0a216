"""CrowdFlower's full report, which has a row for each judgment."""

from crowdsim.labels.reading import column_names
from crowdsim.labels.reading.table import RawTable, ToolHints
from crowdsim.labels.reading.tool_exports import base
from crowdsim.labels.reading.tool_exports.base import ToolExport


def _convert(table: RawTable) -> RawTable:
    task = table.present(["unitid"])[0]
    candidates = [
        index
        for index in table.filled()
        if not table.names[index].startswith("_")
        and column_names.key(table.names[index])
        not in ("unitid", "workerid", "createdat", "startedat")
        and not column_names.key(table.names[index]).endswith(("gold", "goldreason"))
    ]
    gold = {
        index: table.first(column_names.key(table.names[index]) + "gold") for index in candidates
    }
    truths = {label: truth for label, truth in gold.items() if truth is not None}
    named = [
        index
        for index in candidates
        if column_names.mentions(table.names[index], column_names.LABELS)
    ]
    times = map(base.seconds_between, table.get("startedat"), table.get("createdat"))
    pages = list(zip(table.get("workerid"), table.get("startedat"), strict=True))
    hints = ToolHints(
        task=[task],
        worker=table.first("workerid"),
        questions=[
            [n]
            for n in list(truths) or base.varying(table, task, candidates) or named or candidates
        ],
        truths=truths,
        seconds=base.work_times(list(times), pages),
        joiner="\n" if any("\n" in cell for n in candidates for cell in table.counts(n)) else "|",
    )
    return table.with_hints(hints)


TOOLS = (ToolExport("CrowdFlower", [["unitid", "workerid"]], _convert),)
