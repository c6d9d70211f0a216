"""The `crowd`, `price` and `confidence` columns of a table with a row an answer.

An export may use those names for something else, such as a product's price. A column that does not
look the part is passed over, with a note.
"""

import math
import statistics
from collections.abc import Sequence

from crowdsim import limits
from crowdsim.errors import shown
from crowdsim.labels.answers import Answers
from crowdsim.labels.cells import number_of
from crowdsim.labels.spelling import id_key
from crowdsim.labels.table import Table

_BLANKS = ("", "na", "n/a", "nan", "null", "none", "-")


class _Unusable(Exception):
    """Why a column is not what its name suggests."""


def money_of(cell: str) -> float:
    """NaN if it is no price. No pay is in the thousands, so a comma is a decimal point."""
    price = number_of(cell.strip("$\u20ac\u00a3 \u00a0").replace(",", "."))
    return price if 0 <= price <= limits.MONEY else math.nan


def read_profiles(
    answers: Answers, table: Table, taken: set[int], tasks: Sequence[str], workers: Sequence[str]
) -> None:
    for role, read in (("crowd", _crowds), ("price", _prices), ("confidence", _confidences)):
        if (place := table.first(role)) is None or place in taken:
            continue
        rows = [
            row
            for row in zip(tasks, workers, table.columns[place], strict=True)
            if row[2].casefold() not in _BLANKS
        ]
        if not rows:
            continue
        try:
            if answers.is_anonymous:
                raise _Unusable("the workers are anonymous")
            read(answers, rows)
        except _Unusable as why:
            answers.notes.append(f"the column {shown(table.name_of(place))} is not read: {why}")
        else:
            answers.columns[role] = table.name_of(place)


Rows = Sequence[tuple[str, str, str]]


def _crowds(answers: Answers, rows: Rows) -> None:
    crowds: dict[str, str] = {}
    spellings: dict[str, str] = {}
    for _, worker, cell in rows:
        crowd = spellings.setdefault(id_key(cell), cell[: limits.NAME_LENGTH])
        if crowds.setdefault(worker, crowd) != crowd:
            raise _Unusable(f"{shown(worker)} is in {shown(crowds[worker])} and in {shown(crowd)}")
    answers.crowds = crowds


def _prices(answers: Answers, rows: Rows) -> None:
    values = {cell: money_of(cell) for _, _, cell in rows}
    if odd := [cell for cell, price in values.items() if math.isnan(price)]:
        raise _Unusable(f"{shown(odd[0])} is no price")
    paid: dict[str, list[float]] = {}
    for _, worker, cell in rows:
        paid.setdefault(worker, []).append(values[cell])
    if any(len(set(own)) > 1 for own in paid.values()):
        if len({(task, values[cell]) for task, _, cell in rows}) == len({row[0] for row in rows}):
            raise _Unusable("it goes with the task, not the worker. --prices gives workers theirs")
        answers.notes.append("some workers' prices vary from row to row; each one's mean is used")
    answers.prices = {worker: statistics.mean(own) for worker, own in paid.items()}


def _confidences(answers: Answers, rows: Rows) -> None:
    values = {cell: number_of(cell.removesuffix("%").strip()) for _, _, cell in rows}
    if odd := [cell for cell, value in values.items() if not 0 <= value <= 100]:
        raise _Unusable(f"{shown(odd[0])} is no confidence, which is 0 to 1, or 0 to 100")
    top = max(values.values())
    is_percent = top > 10 or any(cell.endswith("%") for cell in values)
    scale = 100.0 if is_percent else max(top, 1.0)
    if scale != 1:
        answers.notes.append(f"confidences are read as out of {scale:g}")
    answers.confidences = {(task, worker): values[cell] / scale for task, worker, cell in rows}
