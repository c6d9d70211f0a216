"""Label Studio's exports: CSV with a row for each annotation, and JSON with a record a task."""

from collections.abc import Iterator

from crowdsim.common.json_types import Document
from crowdsim.labels.reading import column_names
from crowdsim.labels.reading.cells import is_true, items_of, number_of, text_of
from crowdsim.labels.reading.table import IS_TRUTH, RawTable, ToolHints
from crowdsim.labels.reading.tool_exports import base
from crowdsim.labels.reading.tool_exports.base import (
    ANSWER_ID,
    SECONDS,
    TASK,
    UNUSED,
    WORKER,
    AnswerFields,
    ToolExport,
)

_BOOKKEEPING = (
    "id", "annotator", "completedby", "annotationid", "leadtime", "wascancelled", "groundtruth",
    "agreement", "createdat", "updatedat",
)  # fmt: skip


def _unused(was_cancelled: object, is_truth: object) -> str:
    if is_true(text_of(was_cancelled)):
        return "skipped"
    return IS_TRUTH if is_true(text_of(is_truth)) else ""


def _of_csv(table: RawTable) -> RawTable:
    task = table.present(["id"])[0]
    candidates = [
        index
        for index in table.filled()
        if table.names[index][:1] not in "_"
        and column_names.key(table.names[index]) not in _BOOKKEEPING
    ]
    unused = list(map(_unused, table.get("wascancelled"), table.get("groundtruth")))
    flags = table.present(["groundtruth"])
    table = table.only(range(len(table)), range(table.width))
    for index in flags:  # It says whether the row is the truth, not what the truth is.
        table.names[index] = "is ground truth"
    hints = ToolHints(
        task=[task],
        worker=table.first("annotator", "completedby"),
        questions=[[index] for index in base.varying(table, task, candidates) or candidates],
        seconds=base.work_times(list(map(number_of, table.get("leadtime")))),
        unused=unused,
    )
    return table.with_hints(hints)


def _has_results(tables: list[RawTable]) -> list[RawTable]:
    def is_annotation(item: object) -> bool:
        return isinstance(item, dict) and (
            "completed_by" in item or isinstance(item.get("result"), list)
        )

    return [
        table
        for table in tables
        if any(
            is_annotation(item)
            for cell in table.sample(table.present(["annotations"])[0])
            for item in items_of(cell)
        )
    ]


def _annotations(table: RawTable) -> Iterator[AnswerFields]:
    for row, (task, cell) in enumerate(zip(table.get("id"), table.get("annotations"), strict=True)):
        for annotation in items_of(cell) or [{}]:
            who = annotation.get("completed_by")
            record = {
                **_results(annotation),
                TASK: task or row + 1,
                WORKER: who.get("id", who.get("email")) if isinstance(who, dict) else who,
                SECONDS: annotation.get("lead_time"),
                ANSWER_ID: annotation.get("id"),
                UNUSED: _unused(annotation.get("was_cancelled"), annotation.get("ground_truth")),
            }
            yield row, record


def _results(annotation: Document) -> dict[str, list[object]]:
    """What an annotation chose, by question."""
    chosen: dict[str, list[object]] = {}
    for result in annotation.get("result") or ():
        value = result.get("value") or {}
        kind = result.get("type") if result.get("type") in value else "choices"
        picked = value.get(kind, value.get("text"))
        name = text_of(result.get("from_name")) or "label"
        for choice in picked if isinstance(picked, list) else [picked]:
            # A taxonomy's choice is the path to it.
            chosen.setdefault(name, []).append(
                " > ".join(map(text_of, choice)) if isinstance(choice, list) else choice
            )
    return chosen


def _of_json(table: RawTable) -> RawTable:
    dropped = table.present(["annotations"])
    return base.answer_table(table, _annotations(table), ("id", "annotator"), dropped)


TOOLS = (
    ToolExport("Label Studio JSON", [["annotations"]], _of_json, _has_results),
    ToolExport(
        "Label Studio CSV",
        [
            ["id", who, mark]
            for who in ("annotator", "completedby")
            for mark in ("annotationid", "leadtime")
        ],
        _of_csv,
    ),
)
