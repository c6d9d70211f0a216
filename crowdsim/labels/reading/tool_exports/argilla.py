"""Argilla's exports, with a record for each task and a list of responses for each question."""

from collections.abc import Iterator

from crowdsim.common.json_types import Document
from crowdsim.labels.reading import column_names
from crowdsim.labels.reading.cells import items_of, record_of, text_of, unpacked
from crowdsim.labels.reading.table import RawTable
from crowdsim.labels.reading.tool_exports import base
from crowdsim.labels.reading.tool_exports.base import TASK, UNUSED, WORKER, AnswerFields, ToolExport

#: A question's name, and a response with `user_id`, `value` and perhaps `status`.
Responses = Iterator[tuple[str, Document]]

_FLAT = ".responses"


def _flat_columns(table: RawTable) -> list[int]:
    """The questions of version 2's flattened export, each of which has three parallel lists."""
    return [
        n
        for n in range(table.width)
        if table.names[n].endswith(_FLAT) and table.has(column_names.key(table.names[n]) + "users")
    ]


def _listed_columns(table: RawTable) -> list[int]:
    """The questions of version 1: lists of responses, which Parquet may store field by field."""

    def is_response(value: object) -> bool:
        first = value[0] if isinstance(value, list) and value else value
        return isinstance(first, dict) and {"user_id", "value", "status"} <= first.keys()

    return [n for n in table.filled() if any(is_response(unpacked(c)) for c in table.sample(n, 5))]


def _is_nested(table: RawTable) -> bool:
    """Whether it is version 2, as `to_json` and `to_disk` write it."""
    return table.has("fields", "responses") and any(
        '"user_id"' in c for c in table.get("responses")
    )


def _responses(table: RawTable, row: int, flat: list[int], listed: list[int]) -> Responses:
    for index in flat:
        name = table.names[index]
        values, users, statuses = (
            items_of(table.get(column_names.key(name) + part)[row])
            for part in ("", "users", "status")
        )
        statuses = statuses or [None] * len(users)
        for user, value, status in zip(users, values or [None] * len(users), statuses, strict=True):
            yield name.removesuffix(_FLAT), {"user_id": user, "value": value, "status": status}
    for index in listed:
        responses = unpacked(table.columns[index][row]) or []
        if isinstance(responses, dict):
            responses = [
                dict(zip(responses, fields, strict=True))
                for fields in zip(*responses.values(), strict=True)
            ]
        yield from ((table.names[index], response) for response in responses)
    if not flat and not listed:
        for name, responses in record_of(table.get("responses")[row]).items():
            yield from ((name, response) for response in responses)


def _records(table: RawTable, flat: list[int], listed: list[int]) -> Iterator[AnswerFields]:
    for row, task in enumerate(table.get("id", "externalid")):
        by_user: dict[str, dict[str, object]] = {}
        for question, response in _responses(table, row, flat, listed):
            record = by_user.setdefault(text_of(response["user_id"]), {})
            record[question] = response.get("value")
            record[UNUSED] = base.unused_by_status([response.get("status")])[0]
        for user, record in (by_user or {"": {}}).items():
            yield row, {**record, TASK: task or row + 1, WORKER: user}


def _convert(table: RawTable) -> RawTable:
    flat, listed = _flat_columns(table), _listed_columns(table)
    if not flat and not listed:
        table.notes.append(
            "this export does not mark drafts or discarded responses, so they count; "
            "to leave them out, export with `to_datasets` or `to_list(flatten=True)`"
        )
    dropped = [n for n in range(table.width) if _FLAT in f".{table.names[n]}"]
    return base.answer_table(table, _records(table, flat, listed), ("id", "user_id"), dropped)


def _confirm(tables: list[RawTable]) -> list[RawTable]:
    return [
        table
        for table in tables
        if _flat_columns(table) or _is_nested(table) or _listed_columns(table)
    ]


TOOLS = (ToolExport("Argilla", [[]], _convert, _confirm),)
