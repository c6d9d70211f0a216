"""What a container gives: rows of trimmed text, before anything is known about their columns."""

import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import attrs

from crowdsim.common.errors import InputError
from crowdsim.labels.reading.cells import text_of
from crowdsim.labels.reading.containers.size_limits import Size


@attrs.frozen(eq=False)
class Sheet:
    """`rows` holds every row that has a cell, even an empty one, and `lines` where each begins."""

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
        place = "" if row is None else f"line {self.lines[row]:,}: "
        return InputError(f"{self.origin}: {place}{problem}")


def of_values(origin: str, rows: Iterable[Iterable[object]], *, is_named: bool = True) -> Sheet:
    cells = [[sys.intern(text_of(value)) for value in row] for row in rows]
    return Sheet(origin, cells, list(range(1, len(cells) + 1)), is_named)


def of_records(origin: str, records: Sequence[Mapping[Any, Any]]) -> Sheet:
    keys = list(dict.fromkeys(key for record in records for key in record))
    Size(cells=len(keys) * len(records)).check(origin)
    sheet = of_values(origin, [keys, *(map(record.get, keys) for record in records)])
    return attrs.evolve(sheet, lines=[1, *sheet.lines[:-1]])
