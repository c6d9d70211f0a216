"""Zooniverse's export, which has a row for each classification with its answers as JSON."""

from collections.abc import Iterator
from typing import Any

from crowdsim.labels.reading.cells import is_true, items_of, record_of, text_of
from crowdsim.labels.reading.table import IS_TRUTH, RawTable
from crowdsim.labels.reading.tool_exports import base
from crowdsim.labels.reading.tool_exports.base import (
    SECONDS,
    TASK,
    UNUSED,
    WORKER,
    AnswerFields,
    ToolExport,
)


def _answers(annotations: list[Any]) -> Iterator[tuple[str, list[object]]]:
    """Each question's key, with what was chosen. Drawings are not labels."""
    for annotation in annotations:
        value = annotation.get("value")
        items = value if isinstance(value, list) else [value]
        if any(isinstance(item, dict) and "task" in item for item in items):  # Several in one step.
            yield from _answers(items)
            continue
        # A survey gives a `choice`; a dropdown a `label`, or free text as its `value`.
        chosen = [
            item.get(
                "choice", item.get("label", item.get("value") if "select_label" in item else None)
            )
            if isinstance(item, dict)
            else item
            for item in items
        ]
        yield text_of(annotation.get("task")), [choice for choice in chosen if choice is not None]


def _classifications(table: RawTable) -> Iterator[AnswerFields]:
    has_several = len(set(table.get("workflowid"))) > 1
    columns = ("subjectids", "username", "workflowid", "annotations", "metadata", "goldstandard")
    for row, (subject, user, workflow, cell, metadata, gold) in enumerate(
        zip(*map(table.get, columns), strict=True)
    ):
        if not all(
            isinstance(annotation, dict) for annotation in items_of(cell.removeprefix("[]"))
        ):
            raise table.error("its annotations are not a JSON list of records", row)
        times = [text_of(record_of(metadata).get(end)) for end in ("started_at", "finished_at")]
        record = {
            **{
                f"{workflow}." * has_several + key: chosen
                for key, chosen in _answers(items_of(cell))
            },
            TASK: subject,
            WORKER: user,
            SECONDS: base.seconds_between(*times),
            UNUSED: IS_TRUTH if is_true(gold) else "",
        }
        yield row, record


def _convert(table: RawTable) -> RawTable:
    versions = set(zip(table.get("workflowid"), table.get("workflowversion"), strict=True))
    if len(versions) > len(set(table.get("workflowid"))):
        table.notes.append("several versions of a workflow are read as one; its options may differ")
    if any(name.startswith("not-logged-in") for name in table.get("username")):
        table.notes.append("volunteers who were not logged in are told apart only by IP address")
    ids, dropped = ("subject_ids", "user_name"), table.present(["annotations"])
    return base.answer_table(table, _classifications(table), ids, dropped)


TOOLS = (
    ToolExport(
        "Zooniverse", [["classificationid", "username", "annotations", "subjectids"]], _convert
    ),
)
