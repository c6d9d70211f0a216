"""The items to label and the gold, from the user's files. Every cell is kept as it is."""

import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence

import attrs

from crowdsim import limits
from crowdsim.errors import InputError, listed, shown, unknown
from crowdsim.labels import names
from crowdsim.labels.containers import open_source
from crowdsim.labels.containers.sheet import Sheet
from crowdsim.labels.header import HEADER_ROWS
from crowdsim.labels.spelling import id_key, label_key, tidy
from crowdsim.text import counted

#: The columns that a batch adds to the items' own.
TASK, WANTED, CROWD = "task", "answers_wanted", "crowd"

_SHOWS_GOLD = "it would show workers which tasks are gold"


class Names:
    """Finds a name as a spreadsheet may have respelled it, where only one can be meant."""

    def __init__(self, known: Iterable[str], key: Callable[[str], str] = id_key) -> None:
        self._key, self._exact = key, set(known)
        self._loose: dict[str, str | None] | None = None

    def find(self, text: str) -> str | None:
        if text in self._exact:
            return text
        if self._loose is None:
            self._loose = {}
            for name in self._exact:
                key = self._key(name)
                self._loose[key] = None if key in self._loose else name
        return self._loose.get(self._key(text))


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
    return Items(sheet.origin, columns, header[place], _only(cells, kept))


def _header(sheet: Sheet, id_columns: Sequence[str]) -> tuple[int, int]:
    """Its row, and the place of the ids in it."""
    for wanted in id_columns:
        for number, row in enumerate(sheet.rows[:HEADER_ROWS]):
            if (name := Names(row, names.key).find(wanted)) is not None:
                return number, row.index(name)
    if not any(map(any, sheet.rows)):
        raise sheet.error("is empty")
    widest = max(sheet.rows[:HEADER_ROWS], key=lambda row: sum(map(bool, row)))
    raise sheet.error(
        f"cannot find the ids: {unknown('column', id_columns[0], filter(None, widest))}"
    )


def _only(cells: Mapping[str, list[str]], places: Sequence[int]) -> dict[str, list[str]]:
    return {task: [row[place] for place in places] for task, row in cells.items()}


def truths_in(table: Items, options: Sequence[str]) -> tuple[str, dict[str, str]]:
    """The column of true labels, and the tasks that have one in it."""
    others = {names.key(name): name for name in table.columns if name != table.id}
    named = [others[key] for key in (*names.TRUTHS, *names.LABELS) if key in others]
    if not named and len(others) != 1:
        raise InputError(f"{table.origin}: needs a column called `truth`, with the true labels")
    column, labels = (named or list(others.values()))[0], Names(options, label_key)
    place = table.columns.index(column)
    given = {task: row[place] for task, row in table.cells.items() if row[place]}
    if strangers := [text for text in dict.fromkeys(given.values()) if labels.find(text) is None]:
        raise InputError(
            f"{table.origin}: the labels are {listed(options)}, but {shown(column)} "
            f"has {listed(strangers, 8)}"
        )
    return column, {task: labels.find(text) or "" for task, text in given.items()}


def with_gold(
    items: Items, source: object, options: Sequence[str], encoding: str | None
) -> tuple[Items, dict[str, str]]:
    """Gold is one of the items, or a row with all their columns."""
    table = read_items(source, [items.id, TASK, *names.TASKS, "id"], encoding)
    column, truths = truths_in(table, options)
    if not truths:
        raise InputError(f"{table.origin}: holds no true label in {shown(column)}")
    known = Names(items.cells)
    gold = {known.find(task) or task: label for task, label in truths.items()}
    items = without(items, _telltale(items, gold, column), _SHOWS_GOLD)
    if added := [task for task in gold if task not in items.cells]:
        places = {name: place for place, name in enumerate(table.columns)}
        places[items.id] = places[table.id]
        if lacking := [name for name in items.columns if name not in places]:
            raise InputError(
                f"{table.origin}: the items lack {counted(len(added), 'gold task')}, such as "
                f"{shown(added[0])}; add them to the items, or give this file the missing columns "
                f"so that they look like items: {listed(lacking)}"
            )
        rows = _only({t: table.cells[t] for t in added}, [places[name] for name in items.columns])
        items = attrs.evolve(items, cells=items.cells | rows)
        items = without(items, _telltale(items, gold, column), _SHOWS_GOLD)
    return items, gold


def _telltale(items: Items, gold: Mapping[str, str], truth_column: str) -> list[str]:
    """The truths' own column, and any that is the same for nearly all items but the gold."""
    own = [task for task in gold if task in items.cells]
    rest, found = [cells for task, cells in items.cells.items() if task not in gold], []
    for place, name in enumerate(items.columns) if own and len(rest) > 1 else ():
        usual, count = Counter(cells[place] for cells in rest).most_common(1)[0]
        cells = {task: items.cells[task][place] for task in own}
        stands_out = count >= 0.95 * len(rest) and usual not in cells.values()
        is_truth = all(label_key(cell) == label_key(gold[task]) for task, cell in cells.items())
        if name != items.id and (stands_out or (is_truth and name == truth_column)):
            found.append(name)
    return found


def without(items: Items, columns: Sequence[str], why: str) -> Items:
    if not columns:
        return items
    for name in columns:
        message = f"the column {shown(name)} is left out of the batches, because {why}"
        warnings.warn(message, stacklevel=2)
    kept = [place for place, name in enumerate(items.columns) if name not in columns]
    return attrs.evolve(
        items, columns=[items.columns[place] for place in kept], cells=_only(items.cells, kept)
    )


def shown_columns(columns: Sequence[str], id_column: str, own: Sequence[str]) -> dict[str, int]:
    """By its name in a file that begins with the columns `own`: each item column's place."""
    found, taken = {}, set(map(names.key, own))
    for place, name in enumerate(columns):
        if name == id_column and names.key(name) == TASK:
            continue
        while names.key(name) in taken or (name != columns[place] and name in columns):
            name = f"item_{name}"
        found[name] = place
    return found
