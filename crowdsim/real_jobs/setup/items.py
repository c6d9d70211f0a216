"""Reading the user's tables of items and of true labels. Every cell is kept as it is."""

import re
import warnings
from collections.abc import Mapping, Sequence

import attrs

from crowdsim.common import limits
from crowdsim.common.errors import InputError, quoted, quoted_list, unknown
from crowdsim.labels.reading import column_names
from crowdsim.labels.reading.containers import open_source
from crowdsim.labels.reading.containers.sheet import Sheet
from crowdsim.labels.reading.header_detection import HEADER_ROWS, TOTAL_ROW_NAMES
from crowdsim.labels.reading.spelling import label_key, tidy
from crowdsim.real_jobs import spreadsheet_damage
from crowdsim.real_jobs.name_lookup import NameLookup, unclear_label

#: An id that looks like the title of a row of totals.
_TOTAL = re.compile(r"(\w+ )?(sub-?)?totals?:?|summe:?|gesamt\w*:?", re.I)


@attrs.frozen(eq=False)
class ItemTable:
    """A table with a row for each item, and the name of the file that it came from."""

    origin: str
    columns: list[str]
    #: The column that holds the ids.
    id: str
    #: Each row, by its id.
    cells: dict[str, list[str]]


def read_items(source: object, id_columns: Sequence[str], encoding: str | None = None) -> ItemTable:
    """Read a file or a frame. The ids are in the first of `id_columns` that it has."""
    sheet, *others = open_source(source, encoding).sheets
    if any(any(map(any, other.rows)) for other in others):
        warnings.warn(f"only {sheet.origin} is read, not the other tables beside it", stacklevel=2)
    start, position = _find_header(sheet, id_columns)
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
            problem = f"has {len(row)} cells, but the columns are {quoted_list(header, 8)}"
            raise sheet.error(f"{problem}; put quotes around a cell with a separator in it", number)
        row = (row + [""] * len(header))[: len(header)]
        if not (task := tidy(row[position])) or task in cells:
            problem = f"the id {quoted(task)} is used twice" if task else "has no id"
            if spreadsheet_damage.is_shortened(task):
                problem += f", because a spreadsheet {spreadsheet_damage.damage(task)}"
            raise sheet.error(
                f"{problem}; each row needs a different id in {quoted(header[position])}", number
            )
        cells[task] = row
    if len(cells) > limits.TASKS:
        raise sheet.error(f"has more than the limit of {limits.TASKS:,} items")
    kept = [n for n, name in enumerate(header) if name or any(row[n] for row in cells.values())]
    columns = [header[n] or f"column_{n + 1}" for n in kept]
    if len(set(columns)) < len(columns):
        twice = next(name for name in columns if columns.count(name) > 1)
        raise sheet.error(f"two columns are called {quoted(twice)}")
    return ItemTable(sheet.origin, columns, header[position], only_columns(cells, kept))


def read_new_items(source: object, id_column: str, encoding: str | None, remedy: str) -> ItemTable:
    """Read items that a job is to pay for. A row that looks wrong gets a warning with `remedy`."""
    items = read_items(source, [id_column], encoding)
    last = next(reversed(items.cells), None)
    for task, cells in items.cells.items():
        # A word such as `mean` may well be an item, so it counts only in the last row.
        is_last = task == last and any(
            cell.casefold().rstrip(":") in TOTAL_ROW_NAMES for cell in cells[:2]
        )
        if is_last or _TOTAL.fullmatch(task):
            problem = f"the row {quoted(task)} looks like a total, and will be labelled as an item"
            warnings.warn(
                f"{items.origin}: {problem}. If that is a mistake, {remedy}", stacklevel=2
            )
    if cut := next(filter(spreadsheet_damage.is_shortened, items.cells), None):
        problem = f"the id {quoted(cut)} looks like a long number that a spreadsheet has cut short"
        warnings.warn(f"{items.origin}: {problem}. If that is a mistake, {remedy}", stacklevel=2)
    return items


def _find_header(sheet: Sheet, id_columns: Sequence[str]) -> tuple[int, int]:
    """The number of the header's row, and the position of the ids in it."""
    for wanted in id_columns:
        for number, row in enumerate(sheet.rows[:HEADER_ROWS]):
            if (name := NameLookup(row, column_names.key).find(wanted)) is not None:
                return number, row.index(name)
    if not any(map(any, sheet.rows)):
        raise sheet.error("is empty")
    widest = max(sheet.rows[:HEADER_ROWS], key=lambda row: sum(map(bool, row)))
    raise sheet.error(
        f"cannot find the ids: {unknown('column', id_columns[0], filter(None, widest))}"
    )


def only_columns(cells: Mapping[str, list[str]], positions: Sequence[int]) -> dict[str, list[str]]:
    return {task: [row[position] for position in positions] for task, row in cells.items()}


def truths_in(table: ItemTable, options: Sequence[str]) -> tuple[str, dict[str, str]]:
    """The name of the column of true labels, and the label of each task that has one there."""
    others = {column_names.key(name): name for name in table.columns if name != table.id}
    named = [others[key] for key in (*column_names.TRUTHS, *column_names.LABELS) if key in others]
    if not named and len(others) != 1:
        raise InputError(f"{table.origin}: needs a column called `truth`, with the true labels")
    column, labels = (named or list(others.values()))[0], NameLookup(options, label_key)
    position = table.columns.index(column)
    given = {task: row[position] for task, row in table.cells.items() if row[position]}
    meanings = labels.meanings(given.values())
    for text, possible in meanings.items():
        if len(possible) > 1:
            raise InputError(f"{table.origin}: {unclear_label(text, possible)}")
    if unknown_names := [text for text, possible in meanings.items() if not possible]:
        raise InputError(
            f"{table.origin}: the labels are {quoted_list(options)}, but {quoted(column)} "
            f"has {quoted_list(unknown_names, 8)}"
        )
    return column, {task: meanings[text][0] for task, text in given.items()}


def without_columns(items: ItemTable, columns: Sequence[str], why: str) -> ItemTable:
    """The items without these columns. Each gets a warning that gives `why` as the reason."""
    if not columns:
        return items
    for name in columns:
        message = f"the column {quoted(name)} is left out of the batches, because {why}"
        warnings.warn(message, stacklevel=2)
    kept = [position for position, name in enumerate(items.columns) if name not in columns]
    return attrs.evolve(
        items,
        columns=[items.columns[position] for position in kept],
        cells=only_columns(items.cells, kept),
    )
