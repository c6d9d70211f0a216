"""Reading the sheets of an xlsx workbook."""

import io
import re
import warnings
from collections.abc import Iterator
from typing import Any

import attrs

from crowdsim.labels.reading.cells import text_of
from crowdsim.labels.reading.containers.sheet import Sheet, of_values
from crowdsim.labels.reading.containers.size_limits import TableSize

_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]+)(\d+):[A-Z]+(\d+)["']""")


def read_workbook(origin: str, data: bytes) -> list[Sheet]:
    import openpyxl

    with warnings.catch_warnings(action="ignore"):  # About styles and other things not read.
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        sheets = []
        for page in book.worksheets:
            sheet = of_values(origin, _cells(origin, page, len(data)), is_named=False)
            _fill_merged(sheet.rows, page)
            sheets.append(attrs.evolve(sheet, part=page.title))
    return sheets


def _cells(origin: str, page: Any, packed_bytes: int) -> Iterator[list[str]]:
    page.reset_dimensions()
    values = cells = text_bytes = 0
    for rows, row in enumerate(page.iter_rows()):
        texts = [_shown(cell) for cell in row]
        values, cells = values + sum(map(bool, texts)), cells + len(row) + 1
        text_bytes += sum(map(len, texts))  # A workbook stores a repeated text only once.
        TableSize(values, cells, text_bytes, rows).check(origin, packed_bytes)
        yield texts


def _shown(cell: Any) -> str:
    """A cell's text. A number formatted as 000 is an id such as 007, and keeps its zeros."""
    if type(cell.value) is int and set(cell.number_format or "") == {"0"}:
        return str(cell.value).zfill(len(cell.number_format))
    return text_of(cell.value)


def _fill_merged(rows: list[list[str]], page: Any) -> None:
    """Copy a cell that is merged over several rows into each. One merged sideways is a heading."""
    from openpyxl.utils import column_index_from_string

    # openpyxl skips merges when it reads row by row, and has no public way to the sheet's XML.
    with page._get_source() as source:  # noqa: SLF001
        merged = _MERGED.findall(source.read())
    for letters, top, bottom in merged:
        column, first = column_index_from_string(letters.decode()) - 1, int(top) - 1
        if first < len(rows) and column < len(rows[first]):
            for row in filter(any, rows[first + 1 : int(bottom)]):
                row.extend([""] * (column + 1 - len(row)))
                row[column] = rows[first][column]
