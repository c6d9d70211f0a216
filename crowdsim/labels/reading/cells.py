"""Converting between a cell's text and the number, tick, list or record that it stands for.

Every cell is stored as text. Lists and records are stored as JSON, and can be taken apart again.
"""

import ast
import json
import math
import re
import warnings
from typing import Any

from crowdsim.common import limits
from crowdsim.common.json_types import Document

#: Records with more different fields than this are not spread over a column for each field.
MOST_FIELDS = 50

_BLANKS = " \t\r\n\u00a0\u2007\u202f\u3000\u200b\ufeff\x1a\0"
_QUOTED = r"""(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""
_SURROGATE = re.compile(r"\\u[dD][89a-fA-F]")
_TRUE = {"true", "1", "1.0", "1,0", "yes", "y", "x", "on", "checked", "wahr", "vrai"}
_FALSE = {"false", "0", "0.0", "0,0", "no", "n", "", "off", "unchecked", "falsch", "faux"}


def text_of(value: object) -> str:
    """Any value as a cell. A list of one plain item is that item, and an empty one is empty."""
    if isinstance(value, str):
        return value.strip(_BLANKS)
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if hasattr(value, "tolist"):
        return text_of(value.tolist())
    if isinstance(value, list | tuple | dict):
        if not isinstance(value, dict) and len(value) == 1 and not is_nested(value[0]):
            return text_of(value[0])
        return (
            json.dumps(value, ensure_ascii=False, default=_serialisable, skipkeys=True)
            if value
            else ""
        )
    return str(value)


def _serialisable(value: object) -> object:
    return value.tolist() if hasattr(value, "tolist") else str(value)


def is_nested(value: object) -> bool:
    return isinstance(value, list | tuple | dict)


def from_json(text: str) -> Any:
    """Parse JSON, or raise ValueError. Whole numbers of any size stay exact."""
    try:
        document = json.loads(text)
    except RecursionError:
        raise ValueError(f"it is nested more than {limits.NESTING} deep") from None
    if _SURROGATE.search(text):
        json.dumps(document, ensure_ascii=False).encode()  # Half a character is no text.
    return _checked_for_depth(document)


def _checked_for_depth(document: Any) -> Any:
    level = [document]
    for _ in range(limits.NESTING):
        inner = (
            value.values() if isinstance(value, dict) else value
            for value in level
            if is_nested(value)
        )
        level = [item for items in inner for item in items if is_nested(item)]
        if not level:
            return document
    raise ValueError(f"it is nested more than {limits.NESTING} deep")


def unpacked(cell: str) -> Any:
    """The list or dict that a cell spells as JSON, Python or numpy would; or else the cell."""
    if cell[:1] + cell[-1:] not in ("[]", "{}"):
        return cell
    try:
        return from_json(cell)
    except ValueError:
        pass
    if cell[0] == "[" and not re.search(r"""['"\[\]{}]""", inner := cell[1:-1]):
        if "," in inner or re.fullmatch(r"[-\d.\s]+", inner):
            parts = inner.split("," if "," in inner else None)
            return [None if part in ("None", "nan") else part for part in map(str.strip, parts)]
        return cell
    # numpy puts no commas between items, and Python would join such strings into one.
    spelled = re.sub(rf"({_QUOTED}|\])(\s+(?=['\"\[]))?", lambda m: m[1] + "," * bool(m[2]), cell)
    try:
        with warnings.catch_warnings(action="ignore"):
            value = ast.literal_eval(spelled)
        return from_json(json.dumps(sorted(value) if isinstance(value, set) else value))
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        return cell


def items_of(cell: str) -> list[Any]:
    """The items of a cell that should hold a list. `text_of` writes a single item bare."""
    value = unpacked(cell)
    return value if isinstance(value, list) else [value] if value else []


def record_of(cell: str) -> Document:
    """The dict that a cell spells, or else an empty one."""
    value = unpacked(cell)
    return value if isinstance(value, dict) else {}


def is_true(cell: str) -> bool:
    return cell.casefold() in _TRUE


def is_tick(cell: str) -> bool:
    """Whether a cell is a true/false value, as a check box gives."""
    return cell.casefold() in _TRUE or cell.casefold() in _FALSE


def number_of(cell: str) -> float:
    """The number in a cell, or NaN.

    A comma is a decimal point, except before exactly three digits. There it may mark thousands, so
    the cell counts as no number.
    """
    if re.fullmatch(r"\d+,(\d{1,2}|\d{4,})", cell):
        cell = cell.replace(",", ".")
    try:
        return float(cell)
    except ValueError:
        return math.nan


def is_sentence(cell: str) -> bool:
    return len(cell) > 80 or cell.count(" ") >= 6


def money_of(cell: str) -> float:
    """The price in a cell, or NaN. No pay is in the thousands, so a comma is a decimal point."""
    price = number_of(cell.strip("$\u20ac\u00a3 \u00a0").replace(",", "."))
    return price if 0 <= price <= limits.MONEY else math.nan
