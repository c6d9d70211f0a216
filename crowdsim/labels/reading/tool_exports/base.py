"""What the readers of tools' exports share."""

import contextlib
import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from typing import Any

import attrs

from crowdsim.labels.reading.cells import number_of, text_of
from crowdsim.labels.reading.table import Known, RawTable

Record = tuple[int, Mapping[str, object]]

#: The columns that `answer_table` makes. Their names cannot be a question's.
TASK, WORKER, SECONDS, UNUSED = "\1task", "\1worker", "\1seconds", "\1unused"
RECEIPT = "\1receipt"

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
class Tool:
    """Turns one tool's export into a row an answer, and says which column is which."""

    name: str
    #: Columns that its export always has; any one of these sets will do.
    marks: Sequence[Sequence[str]]
    convert: Callable[[RawTable], RawTable]
    #: Of the tables that have its marks, those that are its export.
    confirm: Callable[[list[RawTable]], list[RawTable]] = lambda tables: tables


def knowing(table: RawTable, **known: Any) -> RawTable:
    return attrs.evolve(table, known=Known(**known))


def answer_table(
    table: RawTable, records: Iterable[Record], ids: tuple[str, str], dropped: Sequence[int] = ()
) -> RawTable:
    """A row for each record. Its fields are questions, but for TASK, WORKER and their like.

    `ids` are the names that the tasks' and the workers' columns get.
    """
    records = list(records)
    own = {TASK: ids[0], WORKER: ids[1]}
    asked = [name for name in dict.fromkeys(n for _, r in records for n in r) if name[:1] != "\1"]
    spelled = {name: name + " (answer)" * (name in ids) for name in asked} | own
    rows = (
        (row, {new: record.get(old) for old, new in spelled.items()}) for row, record in records
    )
    flat = table.rebuilt(rows, dropped)
    if not records:
        return flat
    task, worker = flat.width - 2, flat.width - 1
    questions = [place for place in range(task - len(asked), task) if any(flat.columns[place])]
    return knowing(
        flat,
        task=[task],
        worker=worker,
        questions=[[place] for place in varying(flat, task, questions) or questions],
        seconds=shared_out([number_of(text_of(record.get(SECONDS))) for _, record in records]),
        unused=[text_of(record.get(UNUSED)) for _, record in records],
        receipts=[text_of(record.get(RECEIPT)) for _, record in records],
    )


def varying(table: RawTable, task: int, places: Sequence[int]) -> list[int]:
    """The columns that differ within a task. A task's own data is the same in all its rows."""
    tasks = table.columns[task]
    return [
        place
        for place in places
        if len(table.counts(place)) <= _FEW_LABELS
        and len(set(zip(tasks, table.columns[place], strict=True))) > len(set(tasks))
    ]


def unused_by_status(statuses: Iterable[object]) -> list[str]:
    return [_UNUSED.get(text_of(status).casefold(), "") for status in statuses]


def shared_out(times: Sequence[float], pages: Sequence[object] | None = None) -> list[float]:
    """Work times, or NaN. Rows of one page were done in one stretch of time, and share it."""
    sizes = Counter(pages or ())
    shares = [sizes[page] for page in pages] if pages else [1] * len(times)
    return [t / n if 0 < t < 1e9 else math.nan for t, n in zip(times, shares, strict=True)]


def between(start: str, end: str) -> float:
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
