"""Potato's exports. An answer is the chosen option's name, as its value is only a shortcut key."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from crowdsim.common.json_types import Document
from crowdsim.labels.reading import column_names
from crowdsim.labels.reading.cells import number_of, record_of, text_of
from crowdsim.labels.reading.table import RawTable
from crowdsim.labels.reading.tool_exports import base
from crowdsim.labels.reading.tool_exports.base import (
    SECONDS,
    TASK,
    WORKER,
    AnswerFields,
    ToolExport,
)

_IDS = ("instance_id", "user_id")
_FREE_TEXT = ("free_response", "text_box", "_spans", "_room", "_room_id")
_VALUED = ("slider", "number")
_UNITS = {"d": 86_400, "h": 3_600, "m": 60, "s": 1}


def _chosen(ticks: Iterable[tuple[str, str, object]]) -> dict[str, list[object]]:
    """What was chosen for each question, from each option's question, name and value."""
    chosen: dict[str, list[object]] = {}
    for question, option, value in ticks:
        if option not in _FREE_TEXT and text_of(value).casefold() not in ("", "false"):
            chosen.setdefault(question, []).append(value if option in _VALUED else option)
    return chosen


def _nested(labels: Document) -> dict[str, list[object]]:
    return _chosen((name, *tick) for name, options in labels.items() for tick in options.items())


def _seconds(behavior: Document) -> float:
    spelled = re.findall(r"(\d+)([dhms])\b", text_of(behavior.get("time_string")))
    milliseconds = number_of(text_of(behavior.get("total_time_ms")))
    return sum(int(count) * _UNITS[unit] for count, unit in spelled) or milliseconds / 1000


def _of_lines(table: RawTable) -> RawTable:
    columns = zip(
        table.get("instanceid", "id"),
        table.get("userid", "user"),
        table.get("labelannotations", "labels"),
        table.get("behavioraldata"),
        table.parts,
        strict=True,
    )
    records = (
        (
            row,
            {
                **_nested(record_of(labels)),
                TASK: task,
                WORKER: user or Path(part).absolute().parent.name,
                SECONDS: _seconds(record_of(behavior)),
            },
        )
        for row, (task, user, labels, behavior, part) in enumerate(columns)
    )
    return base.answer_table(table, records, _IDS, table.present(["labelannotations", "labels"]))


def _without_merged_copy(tables: list[RawTable]) -> list[RawTable]:
    """Drop the file in which version 1 repeats those of the users' folders, one level up."""
    named = [table for table in tables if table.has("userid")]
    depth = max(len(Path(table.parts[0]).parts) for table in tables)
    return named or [table for table in tables if len(Path(table.parts[0]).parts) == depth]


def _states(table: RawTable) -> Iterator[AnswerFields]:
    columns = ("userid", "instanceidtolabeltovalue", "instanceidtobehavioraldata")
    for row, (user, labels, behaviors) in enumerate(zip(*map(table.get, columns), strict=True)):
        times = record_of(behaviors)
        for task, task_labels in record_of(labels).items():
            if isinstance(task_labels, dict):
                chosen = _nested(task_labels)
            else:
                chosen = _chosen(
                    (option["schema"], option["name"], value) for option, value in task_labels
                )
            seconds = _seconds(times.get(task) or {})
            yield row, {**chosen, TASK: task, WORKER: user, SECONDS: seconds}


def _of_states(table: RawTable) -> RawTable:
    return base.answer_table(table, _states(table), _IDS, range(table.width))


def _option_columns(table: RawTable) -> dict[int, tuple[str, str]]:
    """Each column's question and option. Version 1 joins them by `:::`, version 2 by a dot."""
    joiner = ":::" if any(":::" in name for name in table.names) else "."
    parts = {n: table.names[n].partition(joiner) for n in table.filled()}
    return {
        index: (question, option)
        for index, (question, _, option) in parts.items()
        # Each holds one value or nothing, which tells them from any other dotted name.
        if option
        and question != "span_annotation"
        and (option in _VALUED or len(table.counts(index)) <= 2)
        and (joiner != "." or "" in table.columns[index] or option in _VALUED)
    }


def _of_columns(table: RawTable) -> RawTable:
    options = _option_columns(table)
    records = []
    for row, (task, user) in enumerate(
        zip(table.get("instanceid"), table.get("userid", "user"), strict=True)
    ):
        chosen = _chosen((*option, table.columns[index][row]) for index, option in options.items())
        # Where a radio button holds several values, a column without the option has the last.
        settled = (
            {q: [option] for q in chosen if (option := table.get(column_names.key(q))[row])}
            if table.has("userid")
            else {}
        )
        records.append((row, {**chosen, **settled, TASK: task, WORKER: user}))
    return base.answer_table(table, records, _IDS, list(options))


TOOLS = (
    ToolExport("Potato", [["labelannotations"]], _of_lines, _without_merged_copy),
    ToolExport("Potato", [["userid", "instanceidtolabeltovalue"]], _of_states),
    ToolExport("Potato", [["instanceid", "userid", "labels", "spans"]], _of_lines),
    ToolExport(
        "Potato",
        [["instanceid", "user"], ["instanceid", "userid"]],
        _of_columns,
        lambda tables: [table for table in tables if len(_option_columns(table)) > 1],
    ),
)
