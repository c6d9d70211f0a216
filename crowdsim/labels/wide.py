"""A matrix with a row a task and a column a worker."""

import itertools
import math
from collections import Counter

from crowdsim import limits
from crowdsim.labels import columns
from crowdsim.labels.answers import HEADER_ROWS, Answers
from crowdsim.labels.sheet import Sheet
from crowdsim.labels.spelling import label_key

_FEW_LABELS, _LONG_TABLE_COLUMNS = 30, 6
_TOTALS = ("total", "totals", "grand total", "sum", "count", "mean", "average")


def wide_answers(sheet: Sheet, *, stated: bool) -> Answers | None:
    """The answers; None if the sheet is not `stated` to be a matrix, and may be something else."""
    width = max(map(len, sheet.rows), default=0)
    if width * len(sheet.rows) > limits.LABEL_CELLS:
        return None
    rows = [row + [""] * (width - len(row)) for row in sheet.rows]
    values = Counter(label_key(cell) for row in rows for cell in row if cell)
    titles = list(itertools.takewhile(lambda row: _is_title(row, values), rows))
    # A row that names the column of ids is the header, whatever stands above it.
    headers = (n for n, row in enumerate(rows[:HEADER_ROWS]) if _id_column(row) is not None)
    named_at = next((n for n in headers if _is_header(rows[n:])), 0)
    titles = max(titles, rows[:named_at], key=len)
    rows = rows[len(titles) :]
    while rows and not any(rows[-1]):
        rows.pop()
    if not rows or width < 2:
        return None
    has_header = _is_header(rows)
    names = rows.pop(0) if has_header else [""] * width
    named = _id_column(names)
    leftmost = next((n for n in range(width) if any(row[n] for row in rows)), 0)
    first = leftmost if named is None else named
    totals = [row for row in rows if row[first].casefold().rstrip(":") in _TOTALS]
    totals = totals if totals == rows[len(rows) - len(totals) :] else []
    rows = rows[: len(rows) - len(totals)]
    ids = [row[first] for row in rows if any(row)]
    has_ids = named is not None or (len(ids) > 2 and all(ids) and len(set(ids)) == len(ids))
    truths = [n for n, name in enumerate(names) if columns.key(name) in columns.TRUTHS]
    workers = [
        n for n in range(leftmost, width) if n not in truths and not (has_ids and n == first)
    ]
    body = [[row[n] for n in workers] for row in rows]
    if not stated and (
        len(set(ids)) < len(ids) * has_ids or not _is_matrix(body, has_header or has_ids)
    ):
        return None

    answers = Answers("wide matrix")
    answers.left_out["above the header"] = sum(map(any, titles))
    answers.left_out["totals"] = len(totals)
    for number, (row, cells) in enumerate(zip(rows, body, strict=True), 1):
        task = row[first] if has_ids else str(number)
        if not task or not any(cells):
            answers.left_out["no label" if task else "no task"] += any(row)
            continue
        answers.truths += [(task, row[n]) for n in truths if row[n]]
        for place, label in zip(workers, cells, strict=True):
            if label:
                answers.given.append((task, names[place] or str(place + 1), label, math.nan))
    return answers


def _id_column(names: list[str]) -> int | None:
    keys = (*columns.PLAIN.task, "id")
    return next((place for place, name in enumerate(names) if columns.key(name) in keys), None)


def _is_title(row: list[str], values: Counter[str]) -> bool:
    filled = list(filter(None, row))
    return not filled or (len(filled) == 1 and values[label_key(filled[0])] == 1)


def _is_header(rows: list[list[str]]) -> bool:
    """Names differ from each other, and most are found nowhere below."""
    names = [label_key(cell) for cell in rows[0] if cell]
    if len(set(names)) < len(names) or len(names) < 2:
        return False
    below = {label_key(cell) for row in rows[1:] for cell in row[1:]}
    return 2 * sum(name not in below for name in names) > len(names)


def _is_matrix(body: list[list[str]], is_labelled: bool) -> bool:
    """Its columns draw on one small set of values, and no two of them make a key."""
    by_column = [[label_key(cell) for cell in column] for column in zip(*body, strict=True)]
    counts = Counter(value for column in by_column for value in column if value)
    spread = Counter(value for column in by_column for value in set(column) if value)
    common = sum(count for value, count in counts.items() if spread[value] > 1)
    if not counts or len(counts) > _FEW_LABELS or common < 0.9 * counts.total():
        return False
    if is_labelled or len(by_column) > _LONG_TABLE_COLUMNS or not all(map(all, filter(any, body))):
        return True
    pairs = itertools.combinations(by_column, 2)
    return not any(len(set(zip(*pair, strict=True))) > 0.7 * len(body) for pair in pairs)
