"""The `crowd`, `price` and `confidence` columns of a table with a row for each answer.

An export may use those names for something else, such as a product's price. A column whose values
do not fit its name is left unread, with a note.
"""

import math
import statistics
from collections import Counter
from collections.abc import Sequence

from crowdsim.common import limits
from crowdsim.common.errors import quoted
from crowdsim.labels.reading import column_names
from crowdsim.labels.reading.cells import money_of, number_of
from crowdsim.labels.reading.raw_answers import RawAnswers
from crowdsim.labels.reading.spelling import id_key
from crowdsim.labels.reading.table import RawTable

_BLANKS = ("", "na", "n/a", "nan", "null", "none", "-")
#: A price that is steady within all but this share of the tasks is the task's.
_ODD_TASKS = 0.2
_ALSO_CALLED = {"price": ("price", "cost", "pay"), "confidence": ("confidence", "conf")}


#: For each row: its task, its worker, and its cell in the column that is being read.
_ColumnRows = Sequence[tuple[str, str, str]]


class _UnusableColumn(Exception):
    """A column is not what its name suggests. The message says why."""


def read_worker_columns(
    answers: RawAnswers,
    table: RawTable,
    taken: set[int],
    tasks: Sequence[str],
    workers: Sequence[str],
) -> None:
    """Read whichever of the three columns the table has into `answers`, skipping those `taken`."""
    for role, read in (("crowd", _crowds), ("price", _prices), ("confidence", _confidences)):
        if (index := table.first(role)) is None or index in taken:
            answers.notes += _near_misses(table, taken, role)
            continue
        # A rejected row still tells its worker's crowd and price, but its confidence is not wanted.
        unused = table.hints.unused if role == "confidence" else None
        rows = [
            row
            for n, row in enumerate(zip(tasks, workers, table.columns[index], strict=True))
            if row[2].casefold() not in _BLANKS and not (unused and unused[n])
        ]
        if not rows:
            continue
        try:
            if answers.is_anonymous:
                raise _UnusableColumn("the workers are anonymous")
            read(answers, rows)
        except _UnusableColumn as why:
            answers.notes.append(f"the column {quoted(table.name_of(index))} is not read: {why}")
        else:
            answers.columns[role] = table.name_of(index)


def _near_misses(table: RawTable, taken: set[int], role: str) -> list[str]:
    """A note on an unread column whose name is close to the role's."""
    free = (index for index in table.filled() if index not in taken and not table.hints.tool)
    alike = [
        table.names[n]
        for n in free
        if column_names.mentions(table.names[n], _ALSO_CALLED.get(role, ()))
    ]
    return [
        f"the column {quoted(name)} is not read; if it is the answer's {role}, rename it {role!r}"
        for name in alike[:1]
    ]


def _crowds(answers: RawAnswers, rows: _ColumnRows) -> None:
    crowds: dict[str, str] = {}
    spellings: dict[str, str] = {}
    for _, worker, cell in rows:
        crowd = spellings.setdefault(id_key(cell), cell[: limits.NAME_LENGTH])
        if crowds.setdefault(worker, crowd) != crowd:
            raise _UnusableColumn(
                f"{quoted(worker)} is in {quoted(crowds[worker])} and in {quoted(crowd)}"
            )
    answers.crowds = crowds


def _prices(answers: RawAnswers, rows: _ColumnRows) -> None:
    values = {cell: money_of(cell) for _, _, cell in rows}
    if odd := [cell for cell, price in values.items() if math.isnan(price)]:
        raise _UnusableColumn(f"{quoted(odd[0])} is not a price")
    paid: dict[str, list[float]] = {}
    for _, worker, cell in rows:
        paid.setdefault(worker, []).append(values[cell])
    if any(len(set(amounts)) > 1 for amounts in paid.values()):
        tasks = Counter(task for task, _, _ in rows)
        variants = len({(task, values[cell]) for task, _, cell in rows}) - len(tasks)
        if variants <= _ODD_TASKS * sum(count > 1 for count in tasks.values()):
            raise _UnusableColumn(
                "it varies by task, not by worker. Give workers' prices with --prices"
            )
        answers.notes.append("some workers' prices vary from row to row; each one's mean is used")
    answers.prices = {worker: statistics.mean(amounts) for worker, amounts in paid.items()}


def _confidences(answers: RawAnswers, rows: _ColumnRows) -> None:
    values = {cell: number_of(cell.removesuffix("%").strip()) for _, _, cell in rows}
    if odd := [cell for cell, value in values.items() if not 0 <= value <= 100]:
        raise _UnusableColumn(f"{quoted(odd[0])} is not a confidence from 0 to 1, or from 0 to 100")
    by_worker: dict[str, list[float]] = {}
    for _, worker, cell in rows:
        by_worker.setdefault(worker, []).append(values[cell])
    # A model may report 0.9, another 90, and a person 4 of 5.
    ratings = {
        w for w, given in by_worker.items() if max(given) <= 10 and statistics.median(given) >= 1
    }
    top = max((max(by_worker[worker]) for worker in ratings), default=1.0)
    percents = {w for w, given in by_worker.items() if statistics.median(given) > 1} - ratings

    def scale(worker: str, cell: str) -> float:
        if cell.endswith("%") or worker in percents:
            return 100.0
        return top if worker in ratings else 100.0 if values[cell] > 1 else 1.0

    scales = sorted({scale(worker, cell) for _, worker, cell in rows})
    if scales != [1.0]:
        answers.notes.append(
            f"confidences are read as scores out of {' or '.join(f'{s:g}' for s in scales)}"
        )
    # Of a worker's answers to one task the first is kept, so its confidence is too.
    answers.confidences = {(t, w): values[cell] / scale(w, cell) for t, w, cell in reversed(rows)}
