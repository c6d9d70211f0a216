"""Keeping users' text as text: in terminals, spreadsheets and file names."""

import re
from collections.abc import Mapping

import orjson

_CONTROL = re.compile(
    r"[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)
_FORMULA = re.compile(r"'*(\s*[=+\-@\uff1d\uff0b\uff0d\uff20]|[\t\r\n])")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def printable(text: object) -> str:
    """One line, with control characters spelled out so that they cannot drive a terminal."""
    return _CONTROL.sub(lambda match: ascii(match.group())[1:-1], str(text))


def csv_cell(value: object) -> object:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    if (
        isinstance(value, str)
        and not value.isalnum()
        and _FORMULA.match(value)
        and not _NUMBER.fullmatch(value)
    ):
        return "'" + value
    return value


def from_csv_cell(cell: str) -> str:
    """Undoes `csv_cell`."""
    return cell[1:] if cell[:1] == "'" and csv_cell(cell[1:]) == cell else cell


def slug(name: str) -> str:
    """A short file name that cannot lead out of its folder."""
    return re.sub(r"[^A-Za-z0-9_]+", "-", name).strip("-")[:40] or "unnamed"


def counted(count: int, noun: str) -> str:
    """A number with its noun, as in "1 task" or "1,200 tasks"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def size_text(size: float) -> str:
    return f"{size / 2**30:,.1f} GiB" if size >= 2**30 else f"{size / 2**20:,.0f} MiB"


def value_text(value: object) -> str:
    """A scenario's value as it is printed: text as it is, and anything else as JSON."""
    if isinstance(value, str):
        return value
    return f"{value:.10g}" if isinstance(value, float) else orjson.dumps(value).decode()


def point_text(point: Mapping[str, object]) -> str:
    """Named values on one line, as in "overlap=3, c=2.5"."""
    return ", ".join(f"{key}={value_text(value)}" for key, value in point.items())
