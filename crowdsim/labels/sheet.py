"""Any table as rows of trimmed text, before anything is known about its columns."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import attrs
import orjson

from crowdsim import limits
from crowdsim.errors import InputError

_BLANKS = " \t\r\n\u00a0\u2007\u202f\u3000\u200b\ufeff\x1a\0"


@attrs.frozen(eq=False)
class Sheet:
    """`rows` holds every row that has a cell, even an empty one, and `lines` where each begins."""

    origin: str
    rows: list[list[str]]
    lines: list[int]
    #: A name for the format, where the container already tells.
    format: str | None = None

    def error(self, problem: str, row: int | None = None) -> InputError:
        place = "" if row is None else f"line {self.lines[row]:,}: "
        return InputError(f"{self.origin}: {place}{problem}")


def text_of(value: object) -> str:
    if isinstance(value, str):
        return value.strip(_BLANKS)
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list) and len(value) == 1 and not isinstance(value[0], list):
        return text_of(value[0])
    if isinstance(value, list | dict):
        return (
            orjson.dumps(value, default=str, option=orjson.OPT_SORT_KEYS).decode() if value else ""
        )
    return str(value)


def of_values(origin: str, rows: Iterable[Iterable[object]], name: str | None = None) -> Sheet:
    cells = [list(map(text_of, row)) for row in rows]
    return Sheet(origin, cells, list(range(1, len(cells) + 1)), name)


def of_records(origin: str, records: list[Mapping[Any, Any]], name: str | None = None) -> Sheet:
    keys = list(dict.fromkeys(key for record in records for key in record))
    if len(keys) * len(records) > limits.LABEL_CELLS:
        raise InputError(f"{origin}: has more than the limit of {limits.LABEL_CELLS:,} cells")
    sheet = of_values(origin, [keys, *(map(record.get, keys) for record in records)], name)
    return attrs.evolve(sheet, lines=[1, *sheet.lines[:-1]])
