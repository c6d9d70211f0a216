"""The summary of what was read from a label file, which every command that takes one reports."""

from typing import TypedDict

from crowdsim.labels.dataset import UNKNOWN, Dataset


class FileSummary(TypedDict):
    """What was read from a label file. Every command that takes one reports these keys."""

    file_format: str
    #: The columns that were read, by role.
    columns: dict[str, str]
    answers: int
    tasks: int
    #: None if the workers are anonymous.
    workers: int | None
    tasks_with_truth: int
    #: How many rows were left out, by reason.
    left_out: dict[str, int]
    notes: list[str]


def file_summary(data: Dataset) -> FileSummary:
    return {
        "file_format": data.format,
        "columns": data.columns,
        "answers": len(data.task),
        "tasks": len(data.task_names),
        "workers": None if data.is_anonymous else len(data.worker_names),
        "tasks_with_truth": int((data.truth != UNKNOWN).sum()),
        "left_out": data.left_out,
        "notes": data.notes,
    }
