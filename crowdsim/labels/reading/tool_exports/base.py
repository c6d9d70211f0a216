"""What the readers of the tools' exports share."""

import contextlib
import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import datetime

import attrs

from crowdsim.labels.reading import column_names
from crowdsim.labels.reading.cells import number_of, text_of
from crowdsim.labels.reading.table import RawTable, ToolHints

#: The index of a row of the export, and the fields of one answer in it.
AnswerFields = tuple[int, Mapping[str, object]]

#: The columns that `answer_table` makes. Their names cannot be a question's.
TASK, WORKER, SECONDS, UNUSED = "\1task", "\1worker", "\1seconds", "\1unused"
ANSWER_ID = "\1receipt"

_UNUSED = {
    "rejected": "rejected",
    "expired": "expired",
    "dropped": "expired",
    "skipped": "skipped",
    "denied": "skipped",
    "discarded": "skipped",
    "draft": "draft",
}
_TIME_FORMATS = ("%m/%d/%Y %H:%M:%S", "%m/%d/%y %H:%M:%S")
_FEW_LABELS = 50


@attrs.frozen
class ToolExport:
    """How to recognise one tool's export, and how to turn it into a row for each answer."""

    name: str
    #: The keys of columns that its export always has; any one of these sets will do.
    signatures: Sequence[Sequence[str]]
    convert: Callable[[RawTable], RawTable]
    #: Of the tables that have such columns, those that are its export.
    confirm: Callable[[list[RawTable]], list[RawTable]] = lambda tables: tables


def question_columns(table: RawTable, asked: list[int]) -> list[list[int]]:
    """Each column as a question of its own. With none, those with a usual name for labels."""
    return [[index] for index in asked or table.present(column_names.LABELS)]


def answer_table(
    table: RawTable,
    records: Iterable[AnswerFields],
    ids: tuple[str, str],
    dropped: Sequence[int] = (),
) -> RawTable:
    """A table with a row for each record, whose fields are questions, or TASK and its like.

    `ids` are the names that the tasks' and the workers' columns get.
    """
    records = list(records)
    id_names = {TASK: ids[0], WORKER: ids[1]}
    asked = [name for name in dict.fromkeys(n for _, r in records for n in r) if name[:1] != "\1"]
    spelled = {name: name + " (answer)" * (name in ids) for name in asked} | id_names
    rows = (
        (row, {new: record.get(old) for old, new in spelled.items()}) for row, record in records
    )
    flat = table.rebuilt(rows, dropped)
    if not records:
        return flat
    task, worker = flat.width - 2, flat.width - 1
    questions = [index for index in range(task - len(asked), task) if any(flat.columns[index])]
    hints = ToolHints(
        task=[task],
        worker=worker,
        questions=[[index] for index in varying(flat, task, questions) or questions],
        seconds=work_times([number_of(text_of(record.get(SECONDS))) for _, record in records]),
        unused=[text_of(record.get(UNUSED)) for _, record in records],
        answer_ids=[text_of(record.get(ANSWER_ID)) for _, record in records],
    )
    return flat.with_hints(hints)


def varying(table: RawTable, task: int, indices: Sequence[int]) -> list[int]:
    """The columns that differ within a task. A task's own data is the same in all its rows."""
    tasks = table.columns[task]
    return [
        index
        for index in indices
        if len(table.counts(index)) <= _FEW_LABELS
        and len(set(zip(tasks, table.columns[index], strict=True))) > len(set(tasks))
    ]


def unused_by_status(statuses: Iterable[object]) -> list[str]:
    """For each status, the reason why its answer does not count, or an empty string."""
    return [_UNUSED.get(text_of(status).casefold(), "") for status in statuses]


def work_times(times: Sequence[float], pages: Sequence[object] | None = None) -> list[float]:
    """Each row's work time, or NaN. Rows of one page were done together, and share its time."""
    sizes = Counter(pages or ())
    shares = [sizes[page] for page in pages] if pages else [1] * len(times)
    return [t / n if 0 < t < 1e9 else math.nan for t, n in zip(times, shares, strict=True)]


def seconds_between(start: str, end: str) -> float:
    """The seconds from one timestamp to another, or NaN if they cannot be read."""
    for form in (None, *_TIME_FORMATS):
        with contextlib.suppress(ValueError, TypeError):
            first, last = (
                datetime.strptime(text, form) if form else datetime.fromisoformat(text)
                for text in (start, end)
            )
            return (last - first).total_seconds()
    return math.nan


def form_fields(name: str, value: object) -> Iterator[tuple[str, object]]:
    """The answers in one of Amazon's forms, each under its dotted path."""
    if not isinstance(value, dict):
        yield name, value
    elif len(value) > 1 and all(isinstance(is_ticked, bool) for is_ticked in value.values()):
        yield name, [option for option, is_ticked in value.items() if is_ticked]
    else:
        for field, inner in value.items():
            yield from form_fields(f"{name}.{field}" if name else field, inner)
