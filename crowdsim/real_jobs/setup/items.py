"""The items to label, and true labels, from the user's files. Every cell is kept as it is."""

import re
import warnings
from collections.abc import Mapping, Sequence

import attrs

from crowdsim.common import limits
from crowdsim.common.errors import InputError, listed, shown, unknown
from crowdsim.labels.reading import column_names
from crowdsim.labels.reading.containers import open_source
from crowdsim.labels.reading.containers.sheet import Sheet
from crowdsim.labels.reading.header_detection import HEADER_ROWS, TOTALS
from crowdsim.labels.reading.spelling import label_key, tidy
from crowdsim.real_jobs import spreadsheet_damage
from crowdsim.real_jobs.name_lookup import Names, unclear_label

#: The columns that a batch adds to the items' own.
TASK, WANTED, CROWD, KEY = "task", "answers_wanted", "crowd", "task_key"
BATCH_COLUMNS = (TASK, WANTED, CROWD)
_TOTAL = re.compile(r"(\w+ )?(sub-?)?totals?:?|summe:?|gesamt\w*:?", re.I)


@attrs.frozen(eq=False)
class Items:
    origin: str
    columns: list[str]
    id: str
    #: By task.
    cells: dict[str, list[str]]


def read_items(source: object, id_columns: Sequence[str], encoding: str | None = None) -> Items:
    """The ids are in the first of `id_columns` that the file has."""
    sheet, *others = open_source(source, encoding).sheets
    if any(any(map(any, other.rows)) for other in others):
        warnings.warn(f"only {sheet.origin} is read, not the other tables beside it", stacklevel=2)
    start, place = _header(sheet, id_columns)
    header, cells = sheet.rows[start], dict[str, list[str]]()
    for number, row in enumerate(sheet.rows[start + 1 :], start + 1):
        if not any(row) or row == header:
            continue
        if not any(map(str.isalnum, "".join(row))):  # A rule under the header, or a code fence.
            warnings.warn(
                str(sheet.error("has no letter or digit, and is left out", number)), stacklevel=2
            )
            continue
        if any(row[len(header) :]):
            problem = f"has {len(row)} cells, but the columns are {listed(header, 8)}"
            raise sheet.error(f"{problem}; put quotes around a cell with a separator in it", number)
        row = (row + [""] * len(header))[: len(header)]
        if not (task := tidy(row[place])) or task in cells:
            problem = f"the id {shown(task)} is used twice" if task else "has no id"
            if spreadsheet_damage.is_shortened(task):
                problem += f", because a spreadsheet {spreadsheet_damage.damage(task)}"
            raise sheet.error(
                f"{problem}; each row needs a different id in {shown(header[place])}", number
            )
        cells[task] = row
    if len(cells) > limits.TASKS:
        raise sheet.error(f"has more than the limit of {limits.TASKS:,} items")
    kept = [n for n, name in enumerate(header) if name or any(row[n] for row in cells.values())]
    columns = [header[n] or f"column_{n + 1}" for n in kept]
    if len(set(columns)) < len(columns):
        twice = next(name for name in columns if columns.count(name) > 1)
        raise sheet.error(f"two columns are called {shown(twice)}")
    return Items(sheet.origin, columns, header[place], only_columns(cells, kept))


def read_new_items(source: object, id_column: str, encoding: str | None, remedy: str) -> Items:
    """Items that a job is to pay for. A row that looks wrong gets a warning, with `remedy`."""
    items = read_items(source, [id_column], encoding)
    last = next(reversed(items.cells), None)
    for task, cells in items.cells.items():
        # A word such as `mean` may well be an item, so it counts only in the last row.
        is_last = task == last and any(cell.casefold().rstrip(":") in TOTALS for cell in cells[:2])
        if is_last or _TOTAL.fullmatch(task):
            problem = f"the row {shown(task)} looks like a total, and will be labelled as an item"
            warnings.warn(
                f"{items.origin}: {problem}. If that is a mistake, {remedy}", stacklevel=2
            )
    if cut := next(filter(spreadsheet_damage.is_shortened, items.cells), None):
        problem = f"the id {shown(cut)} looks like a long number that a spreadsheet has cut short"
        warnings.warn(f"{items.origin}: {problem}. If that is a mistake, {remedy}", stacklevel=2)
    return items


def _header(sheet: Sheet, id_columns: Sequence[str]) -> tuple[int, int]:
    """Its row, and the place of the ids in it."""
    for wanted in id_columns:
        for number, row in enumerate(sheet.rows[:HEADER_ROWS]):
            if (name := Names(row, column_names.key).find(wanted)) is not None:
                return number, row.index(name)
    if not any(map(any, sheet.rows)):
        raise sheet.error("is empty")
    widest = max(sheet.rows[:HEADER_ROWS], key=lambda row: sum(map(bool, row)))
    raise sheet.error(
        f"cannot find the ids: {unknown('column', id_columns[0], filter(None, widest))}"
    )


def only_columns(cells: Mapping[str, list[str]], places: Sequence[int]) -> dict[str, list[str]]:
    return {task: [row[place] for place in places] for task, row in cells.items()}


def truths_in(table: Items, options: Sequence[str]) -> tuple[str, dict[str, str]]:
    """The column of true labels, and the tasks that have one in it."""
    others = {column_names.key(name): name for name in table.columns if name != table.id}
    named = [others[key] for key in (*column_names.TRUTHS, *column_names.LABELS) if key in others]
    if not named and len(others) != 1:
        raise InputError(f"{table.origin}: needs a column called `truth`, with the true labels")
    column, labels = (named or list(others.values()))[0], Names(options, label_key)
    place = table.columns.index(column)
    given = {task: row[place] for task, row in table.cells.items() if row[place]}
    meanings = labels.meanings(given.values())
    for text, possible in meanings.items():
        if len(possible) > 1:
            raise InputError(f"{table.origin}: {unclear_label(text, possible)}")
    if strangers := [text for text, possible in meanings.items() if not possible]:
        raise InputError(
            f"{table.origin}: the labels are {listed(options)}, but {shown(column)} "
            f"has {listed(strangers, 8)}"
        )
    return column, {task: meanings[text][0] for task, text in given.items()}


def without(items: Items, columns: Sequence[str], why: str) -> Items:
    if not columns:
        return items
    for name in columns:
        message = f"the column {shown(name)} is left out of the batches, because {why}"
        warnings.warn(message, stacklevel=2)
    kept = [place for place, name in enumerate(items.columns) if name not in columns]
    return attrs.evolve(
        items,
        columns=[items.columns[place] for place in kept],
        cells=only_columns(items.cells, kept),
    )


def shown_columns(columns: Sequence[str], id_column: str, own: Sequence[str]) -> dict[str, int]:
    """By its name in a file that begins with the columns `own`: each item column's place."""
    found, taken = {}, set(map(column_names.key, own))
    for place, name in enumerate(columns):
        if name == id_column and column_names.key(name) == TASK:
            continue
        while column_names.key(name) in taken or (name != columns[place] and name in columns):
            name = f"item_{name}"
        found[name] = place
    return found
