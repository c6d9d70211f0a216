"""From the rows of a sheet to answers, still spelled as the file spells them."""

import contextlib
import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import datetime

import attrs

from crowdsim.errors import InputError, listed
from crowdsim.labels import columns
from crowdsim.labels.columns import Header, Layout, key
from crowdsim.labels.nested import task_answers
from crowdsim.labels.sheet import Sheet

HEADER_ROWS = 30
_UNUSED = {
    "rejected": "rejected",
    "expired": "expired",
    "dropped": "expired",
    "skipped": "skipped",
    "denied": "skipped",
}
_TRUE = ("true", "1", "1.0", "yes", "wahr", "vrai")
_TIME_FORMATS = ("%m/%d/%Y %H:%M:%S", "%m/%d/%y %H:%M:%S")


@attrs.define(eq=False)
class Answers:
    format: str
    columns: dict[str, str] = attrs.field(factory=dict)
    #: Task, worker, label and seconds.
    given: list[tuple[str, str, str, float]] = attrs.field(factory=list)
    truths: list[tuple[str, str]] = attrs.field(factory=list)
    #: The worker of each assignment that expired.
    expired: list[str] = attrs.field(factory=list)
    left_out: Counter[str] = attrs.field(factory=Counter)
    notes: list[str] = attrs.field(factory=list)


def find_header(sheet: Sheet, given: Mapping[str, str | None]) -> int | None:
    rows = enumerate(sheet.rows[:HEADER_ROWS])
    return next((place for place, row in rows if columns.is_header(row, given)), None)


def with_names(sheet: Sheet, names: Sequence[str]) -> tuple[Header, int]:
    """The header for a file said to have none, and the row that its answers start at."""
    header = Header(names)
    full = [n for n, row in enumerate(sheet.rows) if sum(map(bool, row)) >= min(3, len(names))]
    if not full:
        raise sheet.error(f"no row has the {len(names)} cells that --columns names")
    if not sheet.rows[full[0]][0] and not any(row[0] for row in sheet.rows if row):
        header = Header(["", *names])  # The table starts in a spreadsheet's second column.
    start, rest = full[0], [sheet.rows[n] for n in full[1:]]
    first = sheet.rows[start]
    is_unique = all(
        all(row[place : place + 1] != [cell] for row in rest)
        for place, cell in enumerate(first)
        if cell
    )
    has_header = columns.is_header(first, {}) or (is_unique and len(rest) > 10)
    return header, start + has_header


def long_answers(
    sheet: Sheet, header: Header, start: int, given: Mapping[str, str | None]
) -> Answers:
    """The answers in `sheet.rows[start:]`."""
    answers = Answers(sheet.format or header.platform.name)
    answers.left_out["above the header"] = sum(map(any, sheet.rows[: max(start - 1, 0)]))
    places, rows = _body(sheet, header, start, answers)
    header = _with_task_answers(sheet, header, places, rows)
    try:
        layout = columns.lay_out(header, given, lambda place: [row[place] for row in rows])
    except InputError as error:
        raise sheet.error(str(error)) from None
    answers.columns = layout.described()
    if len(layout.labels) > 1:
        answers.notes.append(f"each row holds {len(layout.labels)} items; --label picks just one")
    status = header.first(header.platform.status)
    is_truth = header.first(["groundtruth"]) if header.platform is columns.LABEL_STUDIO else None
    for place, row, seconds in zip(places, rows, _seconds(layout, rows), strict=True):
        task = " | ".join(row[n] for n in layout.task) if any(row[n] for n in layout.task) else ""
        worker = row[layout.worker]
        if "\n" in worker:
            raise sheet.error("a worker's id has a line break; is a quote out of place?", place)
        if status is not None and (unused := _unused(header, row[status])):
            answers.left_out[unused] += 1
            answers.expired += [worker] * (unused == "expired")
            continue
        for label, truth in zip(layout.labels, layout.truths, strict=True):
            item = f"{task}/{header.names[label]}" if len(layout.labels) > 1 else task
            if not (row[label] and task and worker):
                lacking = "label" if not row[label] else "worker" if task else "task"
                answers.left_out[f"no {lacking}"] += 1
            elif is_truth is not None and row[is_truth].casefold() in _TRUE:
                answers.left_out["marked as ground truth"] += 1
                answers.truths.append((item, row[label]))
            else:
                answers.given.append((item, worker, row[label], seconds))
            if truth is not None and row[truth]:
                answers.truths.append((item, row[truth]))
    return answers


def _body(
    sheet: Sheet, header: Header, start: int, answers: Answers
) -> tuple[list[int], list[list[str]]]:
    width, keys = len(header.names), [key(name) for name in header.names if name]
    places, rows = [], []
    for place, row in enumerate(sheet.rows[start:], start):
        if any(row[width:]):
            problem = f"has {len(row)} cells, but the columns are {listed(header.names, 8)}"
            raise sheet.error(f"{problem}; quote the cell, or name them all with --columns", place)
        first = next(filter(None, row), None)
        if first is None:
            continue
        if keys and _same_name(first, keys[0]) and [key(cell) for cell in row if cell] == keys:
            answers.left_out["header repeated"] += 1
        else:
            places.append(place)
            rows.append(row if len(row) == width else (row + [""] * width)[:width])
    return places, rows


def _same_name(cell: str, name: str) -> bool:
    return not cell[-1].isdigit() and key(cell) == name


def _with_task_answers(
    sheet: Sheet, header: Header, places: list[int], rows: list[list[str]]
) -> Header:
    packed = header.first(["answertaskanswers"])
    if packed is None:
        return header
    unpacked = []
    for place, row in zip(places, rows, strict=True):
        try:
            unpacked.append(task_answers(row[packed]))
        except InputError:
            raise sheet.error("Answer.taskAnswers is not valid JSON", place) from None
    names = list(dict.fromkeys(name for cells in unpacked for name in cells))
    for number, cells in enumerate(unpacked):
        rows[number] = rows[number] + [cells.get(name, "") for name in names]
    return Header([*(name * (n != packed) for n, name in enumerate(header.names)), *names])


def _unused(header: Header, status: str) -> str | None:
    if header.platform is columns.LABEL_STUDIO:
        return "skipped" if status.casefold() in _TRUE else None
    return _UNUSED.get(status.casefold())


def _seconds(layout: Layout, rows: list[list[str]]) -> list[float]:
    """The work time of one answer of each row, or NaN."""
    header, platform = layout.header, layout.header.platform
    stated, page = header.first(platform.seconds), header.first(platform.page)
    started, submitted = header.first(platform.started), header.first(platform.submitted)
    if stated is not None:
        times = [_number(row[stated]) for row in rows]
    elif started is not None and submitted is not None:
        times = [_between(row[started], row[submitted]) for row in rows]
    else:
        return [math.nan] * len(rows)
    pages = [n if page is None else (row[layout.worker], row[page]) for n, row in enumerate(rows)]
    sizes = Counter(pages)
    return [
        time / sizes[on] / len(layout.labels) if 0 < time < 1e9 else math.nan
        for time, on in zip(times, pages, strict=True)
    ]


def _number(text: str) -> float:
    # With three digits after it, a comma may as well mark thousands; a time is not worth a guess.
    if re.fullmatch(r"\d+,(\d{1,2}|\d{4,})", text):
        text = text.replace(",", ".")
    try:
        return float(text)
    except ValueError:
        return math.nan


def _between(start: str, end: str) -> float:
    for form in (None, *_TIME_FORMATS):
        with contextlib.suppress(ValueError, TypeError):
            first, last = (
                datetime.strptime(text, form) if form else datetime.fromisoformat(text)
                for text in (start, end)
            )
            return (last - first).total_seconds()
    return math.nan
