"""The table of final labels, with a row for each task, that `aggregate` and `job labels` give."""

from typing import TypedDict


class LabelRow(TypedDict):
    """A task's final label, the confidence in it, and how many answers the task has."""

    task: str
    #: This and the confidence are None for a real job's task that has no label yet.
    label: str | None
    confidence: float | None
    answers: int


class HasLabels(TypedDict):
    """Any result that has a row for each task under `labels`."""

    labels: list[LabelRow]


#: The keys of a `LabelRow`, with their types in a data frame.
LABEL_COLUMNS = {"task": str, "label": str, "confidence": float, "answers": int}
