"""SageMaker Ground Truth's output: a folder of responses a task, or consolidation requests."""

from collections.abc import Iterator
from pathlib import Path

from crowdsim.labels.reading.cells import items_of, record_of, text_of
from crowdsim.labels.reading.table import RawTable
from crowdsim.labels.reading.tool_exports import base
from crowdsim.labels.reading.tool_exports.base import (
    SECONDS,
    TASK,
    WORKER,
    AnswerFields,
    ToolExport,
)

_IDS = ("datasetObjectId", "workerId")


def _task_names(parts: list[Path]) -> list[str]:
    """Name each task after its folder or, where all the files share one folder, after its file."""
    folders = {part.parent for part in parts}
    if len(folders) == 1 and len(set(parts)) > 1:
        return [part.stem for part in parts]
    is_enough = len({folder.name for folder in folders}) == len(folders)
    return [part.absolute().parent.name if is_enough else part.parent.as_posix() for part in parts]


def _responses(table: RawTable) -> Iterator[AnswerFields]:
    tasks = _task_names(list(map(Path, table.parts)))
    columns = ("workerid", "answercontent", "timespentinseconds")
    for row, (worker, content, seconds) in enumerate(zip(*map(table.get, columns), strict=True)):
        fields = dict(base.form_fields("", record_of(content)))
        yield row, {**fields, TASK: tasks[row], WORKER: worker, SECONDS: seconds}


def _requests(table: RawTable) -> Iterator[AnswerFields]:
    columns = map(table.get, ("datasetobjectid", "annotations"))
    for row, (task, annotations) in enumerate(zip(*columns, strict=True)):
        for annotation in items_of(annotations):
            content = record_of(text_of(annotation["annotationData"].get("content")))
            yield (
                row,
                {**dict(base.form_fields("", content)), TASK: task, WORKER: annotation["workerId"]},
            )


def _refuse_manifest(table: RawTable) -> RawTable:
    raise table.error(
        "is SageMaker's output manifest, which has only the consolidated labels; pass the job's "
        "folder annotations/worker-response, or a zip of it"
    )


def _is_consolidated(tables: list[RawTable]) -> list[RawTable]:
    return [
        table
        for table in tables
        if any(name.endswith("-metadata") for name in table.names)
        and any("groundtruth/" in column[0] for column in table.columns)
        and not any("workerId" in column[0] for column in table.columns)
    ]


TOOLS = (
    ToolExport(
        "SageMaker Ground Truth",
        [["workerid", "answercontent"]],
        lambda table: base.answer_table(
            table, _responses(table), _IDS, table.present(["answercontent"])
        ),
    ),
    ToolExport(
        "SageMaker Ground Truth",
        [["datasetobjectid", "annotations"]],
        lambda table: base.answer_table(
            table, _requests(table), _IDS, table.present(["annotations"])
        ),
    ),
    ToolExport(
        "SageMaker Ground Truth", [["sourceref"], ["source"]], _refuse_manifest, _is_consolidated
    ),
)
