"""Turning a sheet's rows into a table: finding the header, and dropping rows that are not data."""

import fnmatch
import itertools
from collections import Counter
from collections.abc import Callable, Sequence

from crowdsim.common.errors import quoted_list
from crowdsim.common.text import counted
from crowdsim.labels.reading import column_names
from crowdsim.labels.reading.column_names import key
from crowdsim.labels.reading.containers.sheet import Sheet
from crowdsim.labels.reading.containers.size_limits import TableSize
from crowdsim.labels.reading.spelling import label_key
from crowdsim.labels.reading.table import RawTable

#: The header is looked for in this many rows.
HEADER_ROWS = 30

_SheetRows = list[list[str]]

_SAMPLE_ROWS = 2000
#: What a spreadsheet shows in a cell whose formula has failed.
SPREADSHEET_ERRORS = frozenset(
    ("#REF!", "#N/A", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!")
)  # fmt: skip
#: The words that name a row of totals.
TOTAL_ROW_NAMES = (
    "total", "totals", "grand total", "sum", "count", "mean", "average", "median", "agreement",
    "accuracy", "kappa",
)  # fmt: skip


def table_of(
    sheet: Sheet,
    columns: Sequence[str] = (),
    mentioned: Sequence[str] = (),
    is_export: Callable[[Sequence[str]], bool] = lambda _row: False,
) -> RawTable:
    """Make a table of a sheet.

    `columns` are the user's names for all the columns, and `mentioned` their names for some.
    """
    is_certain = True
    if columns:
        header, start = _with_names(sheet, columns)
    elif (index := _named_header(sheet, mentioned, is_export)) is not None:
        header, start = sheet.rows[index], index + 1
    else:
        (header, start), is_certain = _guessed_header(sheet.rows), False
    above = sum(map(any, sheet.rows[: max(start - bool(header), 0)]))
    kept = [index for index in range(start, len(sheet.rows)) if any(sheet.rows[index])]
    body = _without_repeats(sheet.rows, header, kept)
    rows = [sheet.rows[index] for index in body]
    if header and not columns and _has_row_names(header, rows):
        header = ["", *header]
    width = len(header) if is_certain else max(map(len, [header, *rows]))
    for index, row in zip(body, rows, strict=True):
        if len(row) > width and any(row[width:]):
            problem = f"has {len(row)} cells, but the columns are {quoted_list(header, 8)}"
            advice = "put quotes around a cell with a separator in it, or pass --columns"
            raise sheet.error(f"{problem}; {advice}", index)
    TableSize(cells=width * len(rows)).check(sheet.origin)
    totals = _rows_of_totals(rows)
    del rows[len(rows) - totals :], body[len(body) - totals :]
    whole = (row if len(row) == width else (row + [""] * width)[:width] for row in rows)
    table = RawTable(
        sheet.origin,
        (header + [""] * width)[:width],
        list(zip(*whole, strict=True)) or [()] * width,
        [sheet.lines[index] for index in body],
        [index - start + 1 for index in body],
        [sheet.part or sheet.origin] * len(body),
        has_header=bool(header),
        is_keyed=sheet.is_keyed,
    )
    table.left_out["above the header"] = above
    table.left_out["header repeated"] = len(kept) - len(body) - totals
    table.left_out["totals"] = totals
    _blank_errors(table)
    return table


def _named_header(
    sheet: Sheet, mentioned: Sequence[str], is_export: Callable[[Sequence[str]], bool]
) -> int | None:
    """The index of a row that is plainly the header, going by the names in it."""
    if sheet.is_named:
        return 0
    wanted = [part.strip() for text in mentioned for part in {text, *text.split(",")}]
    wanted = [name.casefold() for name in wanted if any(map(str.isalpha, name))]

    def is_mentioned(cell: str) -> bool:
        return any(key(cell) == key(w) or fnmatch.fnmatchcase(cell.casefold(), w) for w in wanted)

    def names_roles(cells: list[str]) -> bool:
        return column_names.roles_named(cells) + sum(map(is_mentioned, set(cells))) >= 2

    for index, row in enumerate(sheet.rows[:HEADER_ROWS]):
        cells = list(filter(None, row))
        if is_export(cells) or (
            names_roles(cells) and names_roles(_possible_names(sheet.rows, index))
        ):
            # Of a header on two rows, with some cells merged over both, the lower has the names.
            following = sheet.rows[index + 1] if index + 1 < len(sheet.rows) else []
            shared = (upper for upper, lower in zip(row, following, strict=False) if upper == lower)
            return index + (
                row != following and any(key(upper) in column_names.TASKS for upper in shared)
            )
    return None


def _possible_names(rows: _SheetRows, index: int) -> list[str]:
    """The cells of a row that may be column names. A label can be `object` or `answer` too."""
    row, keys = rows[index], list(map(key, rows[index]))
    others = [other for other in rows[:_SAMPLE_ROWS] if not other or list(map(key, other)) != keys]
    cells = {n: cell for n, cell in enumerate(row) if cell}
    fresh = [c for n, c in cells.items() if sum(other[n : n + 1] == [c] for other in others) < 2]
    is_below_a_header = any(sum(map(bool, above)) >= len(cells) for above in rows[:index])
    return [] if is_below_a_header and 2 * len(fresh) <= len(cells) else fresh


def _with_names(sheet: Sheet, columns: Sequence[str]) -> tuple[list[str], int]:
    """The header for a file said to have none, and the row that its answers start at."""
    header, least = list(columns), min(3, len(columns))
    full = [n for n, row in enumerate(sheet.rows) if sum(map(bool, row)) >= least]
    if not full:
        raise sheet.error(f"no row has the {len(columns)} cells that --columns names")
    if not any(row[0] for row in sheet.rows if row) and any(
        row[len(header) :] for row in sheet.rows
    ):
        header = ["", *columns]  # The table starts in a spreadsheet's second column.
    start, rest = full[0], [sheet.rows[n] for n in full[1:]]
    first = sheet.rows[start]
    is_unique = all(
        all(row[index : index + 1] != [cell] for row in rest)
        for index, cell in enumerate(first)
        if cell
    )
    has_header = (
        sheet.is_named or column_names.roles_named(first) >= 2 or (is_unique and len(rest) > 10)
    )
    return header, start + has_header


def _guessed_header(rows: _SheetRows) -> tuple[list[str], int]:
    """Guess the header, which is empty if there is none, and the row that the data starts at."""
    rows = rows[:_SAMPLE_ROWS]
    values = Counter(label_key(cell) for row in rows for cell in row if cell)

    def is_title(row: list[str]) -> bool:
        filled = list(filter(None, row))
        return not filled or (len(filled) == 1 and values[label_key(filled[0])] == 1)

    ids = (*column_names.TASKS, *column_names.WORKERS, "id")
    for index, row in enumerate(rows[:HEADER_ROWS]):
        # A row that names the column of ids is the header, whatever stands above it.
        named = [n for n, cell in enumerate(row) if key(cell) in ids]
        is_last = not any(
            below[n : n + 1] == [row[n]] for n in named for below in rows[index + 1 :][:1]
        )
        may_be_header = named and is_last and sum(map(bool, row)) > 1 and _are_distinct(row)
        if may_be_header and any(key(cell) in ids for cell in _possible_names(rows, index)):
            return row, index + 1
    start = sum(1 for _ in itertools.takewhile(is_title, rows))
    if start == len(rows):
        return [], 0
    return (rows[start], start + 1) if _is_header(rows[start], rows[start + 1 :]) else ([], start)


def _are_distinct(row: list[str]) -> bool:
    filled = [label_key(cell) for cell in row if cell]
    return 2 * len(set(filled)) > len(filled) + 1


def _is_header(first: list[str], rows: _SheetRows) -> bool:
    """Whether the first row's cells differ from each other, and from the values repeated below."""
    rows = [row for row in rows if any(row) and row != first]
    if not _are_distinct(first) or not rows:
        return False
    columns = [
        [label_key(cell) for cell in column if cell]
        for column in itertools.zip_longest(*rows, fillvalue="")
    ]
    named = [n for n, cell in enumerate(first[: len(columns)]) if cell]
    repeating = [n for n in named if 3 * len(set(columns[n])) <= 2 * len(columns[n]) > 0]
    below = {value for n in repeating or range(1, len(columns)) for value in columns[n]}
    is_new = [label_key(first[n]) not in below for n in repeating or named]
    # As pandas writes its index: no name over the first column, and a row's own name below.
    has_index = not first[0] and all(first[1:]) and len(set(columns[0])) == len(rows) > 2
    return has_index or 2 * sum(is_new) > len(is_new)


def _without_repeats(rows: _SheetRows, header: list[str], indices: list[int]) -> list[int]:
    """Drop the rows that repeat the header, as they do in files that were joined end to end."""
    keys = [key(name) for name in header if name]

    def is_repeat(row: list[str]) -> bool:
        first = next(filter(None, row))
        is_alike = first == leading or (not first[-1].isdigit() and key(first) == keys[0])
        return is_alike and [key(cell) for cell in row if cell] == keys

    leading = next(filter(None, header), None)
    return [index for index in indices if not (keys and is_repeat(rows[index]))]


def _has_row_names(header: list[str], rows: _SheetRows) -> bool:
    """Whether the rows start with a cell that has no name in the header, as R writes them."""
    is_longer = all(len(row) == len(header) + 1 for row in rows) and any(row[-1] for row in rows)
    return is_longer and len({row[0] for row in rows}) == len(rows) > 2


def _rows_of_totals(rows: _SheetRows) -> int:
    """Count the rows of totals at the end. Each has a name that its column has only once."""
    last = reversed(rows[1:][-len(TOTAL_ROW_NAMES) :])
    return sum(1 for _ in itertools.takewhile(lambda row: _is_totals(row, rows), last))


def _is_totals(row: list[str], rows: _SheetRows) -> bool:
    def column(index: int) -> list[str]:
        return [other[index] for other in rows if len(other) > index and other is not row]

    for index, cell in enumerate(row):
        if cell.casefold().rstrip(":") in TOTAL_ROW_NAMES and cell not in (others := column(index)):
            is_first = not any(row[:index]) or len(set(others)) == len(others)
            rest = [(n, value) for n, value in enumerate(row) if value and n != index]
            is_an_answer = all(value in column(n) for n, value in rest) and any(
                value[0].isalpha() for _, value in rest
            )
            return is_first and not is_an_answer
    return False


def _blank_errors(table: RawTable) -> None:
    """Empty the cells that hold a spreadsheet's error, such as #REF!, and add a note."""
    errors: Counter[str] = Counter()
    for index, column in enumerate(table.columns):
        if not SPREADSHEET_ERRORS.isdisjoint(column):
            errors.update(cell for cell in column if cell in SPREADSHEET_ERRORS)
            table.columns[index] = ["" if cell in SPREADSHEET_ERRORS else cell for cell in column]
    if errors:
        table.notes.append(
            f"spreadsheet errors ({quoted_list(errors)}) are read as empty, in "
            + counted(errors.total(), "cell")
        )
