"""`Sheet`, the rows of trimmed text that a container gives, with nothing known of its columns."""

import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import attrs

from crowdsim.common.errors import InputError
from crowdsim.labels.reading.cells import text_of
from crowdsim.labels.reading.containers.size_limits import TableSize


@attrs.frozen(eq=False)
class Sheet:
    """The rows of one file, or of one sheet of a workbook.

    `rows` holds every row that has a cell, even an empty one, and `lines` the line that each begins
    on.
    """

    origin: str
    rows: list[list[str]]
    lines: list[int]
    #: Whether the container itself says that the first row names the columns.
    is_named: bool = False
    #: Whether the first column holds the keys of a JSON object.
    is_keyed: bool = False
    #: Its name among the sheets of a workbook, or its path in an archive or a folder.
    part: str = ""

    def error(self, problem: str, row: int | None = None) -> InputError:
        return error_in(self.origin, problem, None if row is None else self.lines[row])


def error_in(origin: str, problem: str, line: int | None) -> InputError:
    """An error that names the file, and the line if there is one."""
    where = "" if line is None else f"line {line:,}: "
    return InputError(f"{origin}: {where}{problem}")


def of_values(origin: str, rows: Iterable[Iterable[object]], *, is_named: bool = True) -> Sheet:
    """Make a sheet from rows of any values."""
    cells = [[sys.intern(text_of(value)) for value in row] for row in rows]
    return Sheet(origin, cells, list(range(1, len(cells) + 1)), is_named)


def of_records(origin: str, records: Sequence[Mapping[Any, Any]]) -> Sheet:
    """Make a sheet with a row for each record, under a header of all their keys."""
    keys = list(dict.fromkeys(key for record in records for key in record))
    TableSize(cells=len(keys) * len(records)).check(origin)
    sheet = of_values(origin, [keys, *(map(record.get, keys) for record in records)])
    return attrs.evolve(sheet, lines=[1, *sheet.lines[:-1]])
