"""Deciding when two spellings are one value.

`1` and `1.0` are, and so are `Yes` and `yes`. `007` and `7` never are.
"""

import functools
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable

_WHOLE = re.compile(r"(-?(?:0|[1-9]\d*))[.,]0{1,2}")
_DECIMAL = re.compile(r"(-?(?:0|[1-9]\d*))[.,](\d*?)0*")
_EXPONENT = re.compile(r"-?[0-9](\.[0-9]+)?[eE][+-]0[0-5]")


def tidy(text: str) -> str:
    """The form an id or a label is shown in."""
    if whole := _WHOLE.fullmatch(text):
        return whole[1]
    return " ".join(unicodedata.normalize("NFC", text).split()) or text


def id_key(text: str) -> str:
    """What all the spellings of one task's or worker's id have in common."""
    return tidy(text).casefold()


@functools.lru_cache(maxsize=10_000)
def label_key(text: str) -> str:
    """What all the spellings of one label have in common. Numbers are compared by value."""
    if _EXPONENT.fullmatch(text):
        text = f"{float(text):.10f}"
    if decimal := _DECIMAL.fullmatch(text):
        return f"{decimal[1]}.{decimal[2]}".rstrip(".")
    return id_key(text)


class Vocabulary:
    """Numbers the values of a column in order of appearance, each under its commonest spelling."""

    def __init__(self, values: Iterable[str], key: Callable[[str], str]) -> None:
        self.key = key
        self.by_key: dict[str, int] = {}
        self.by_text: dict[str, int] = {}
        spellings: list[Counter[str]] = []
        for text, count in Counter(values).items():
            number = self.by_text[text] = self.by_key.setdefault(key(text), len(self.by_key))
            if number == len(spellings):
                spellings.append(Counter())
            spellings[number][tidy(text)] += count
        self.names = [forms.most_common(1)[0][0] for forms in spellings]
        #: The sets of spellings that were taken for one.
        self.merged = [list(forms) for forms in spellings if len(forms) > 1]

    def find(self, text: str) -> int | None:
        return self.by_key.get(self.key(text))


def natural_order(name: str) -> tuple[float, str]:
    """A sort key that puts numbers first, by value, and then words alphabetically."""
    key = label_key(name)
    return (float(key) if re.fullmatch(r"-?[0-9]+(\.[0-9]+)?", key) else float("inf"), key)
