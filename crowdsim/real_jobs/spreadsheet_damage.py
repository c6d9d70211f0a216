"""What opening and saving a file may do to a cell: `007` becomes `7`, and `1-2` becomes a date."""

import bisect
import html
import itertools
import math
import re
import unicodedata
import urllib.parse
from collections import Counter, defaultdict
from collections.abc import Iterable
from decimal import Decimal
from difflib import SequenceMatcher

from crowdsim.common.text import csv_cell

#: Longer whole numbers are shown, and saved, with an exponent.
_SAFE_NUMBER = re.compile(r"0|-?[1-9][0-9]{0,10}")
_NUMBER = re.compile(
    r"(?P<open>\()?(?P<sign>[+-])?[$€£]? ?(?P<digits>[0-9.,]*[0-9][.,]?)"
    r"(?P<exponent>[eE][+-]?[0-9]{1,3})? ?(?P<percent>%)?[$€£]?(?(open)\))"
)
_AS_SAVED = re.compile(r"-?(0|[1-9][0-9]*)([.,][0-9]*[1-9])?([eE][+-][0-9]+)?")
#: A spreadsheet keeps this many digits of a number, and may show only this many of a fraction.
_DIGITS_KEPT, _DIGITS_SHOWN = 15, 9
_MONTHS = (
    "jan", "feb|fév", "mar|mär|mrz", "apr|avr|abr", "may|mai", "jun|juin", "jul|juil",
    "aug|aoû|ago", "sep", "oct|okt", "nov", "dec|dez|déc|dic",
)  # fmt: skip
_MONTH = rf"(?:{'|'.join(_MONTHS)})(?:r?uary?|ch|il|ust|t?ember|ober|[etyz])?"
_DATE = re.compile(rf"(?:[0-9]{{1,4}}+|{_MONTH}|[-/.,:+ ]|(?<=[0-9 ])(?:t|z|[ap]m)){{2,20}}+", re.I)
_TRUTH_VALUES = {
    **dict.fromkeys(("true", "wahr", "vrai", "verdadero", "vero", "waar"), True),
    **dict.fromkeys(("false", "falsch", "faux", "falso", "onwaar"), False),
}
#: Older formats cut a cell off here.
_CUT_OFF = 255
#: Two texts that are at least this similar may differ only by a typo.
_TYPO_SIMILARITY = 0.85
_CODE_PAGES = ("cp1252", "latin-1", "mac_roman", "cp1250", "cp1251")


def _numbers(text: str) -> list[Decimal]:
    """The numbers that the text may be, with either a point or a comma before the decimals."""
    if not (parts := _NUMBER.fullmatch(text)):
        return []
    sign = "-" if parts["open"] or parts["sign"] == "-" else ""
    values = []
    for point, comma in (".,", ",."):
        whole, _, decimals = parts["digits"].partition(point)
        is_whole = re.fullmatch(rf"[0-9]*|[1-9][0-9]{{0,2}}([{comma}][0-9]{{3}})+", whole)
        if is_whole and re.fullmatch("[0-9]*", decimals):
            digits = f"{whole.replace(comma, '') or 0}.{decimals}"
            value = Decimal(f"{sign}{digits}{parts['exponent'] or ''}")
            values.append(value.scaleb(-2) if parts["percent"] else value)
    return list(dict.fromkeys(values))


def _last_digit(value: Decimal) -> float:
    """The value of one unit in the number's last digit."""
    return float(Decimal(1).scaleb(int(value.as_tuple().exponent)))


def _rounding(text: str, value: Decimal) -> float:
    """How far the number that a spreadsheet saved as this text may lie from it."""
    is_rounded = re.search("[eE][+-]", text) or (
        len(value.as_tuple().digits) >= _DIGITS_SHOWN and _last_digit(value) < 1
    )
    shown = _last_digit(value) / 2 if is_rounded else 0.0
    return shown + abs(float(value)) * 10.0 ** (1 - _DIGITS_KEPT)


def _date_parts(text: str) -> list[int]:
    """The numbers of a date or a time, sorted, since their order varies by country."""
    if not _DATE.fullmatch(text):
        return []
    words = re.findall(rf"[0-9]+|{_MONTH}", text, re.I)
    parts = [
        int(word) % 100
        if word.isdigit()
        else next(n for n, month in enumerate(_MONTHS, 1) if re.match(month, word, re.I))
        for word in words
    ]
    return sorted(parts) if 1 < len(parts) < 9 else []


def is_date(text: str) -> bool:
    """Whether the text is written as a spreadsheet saves a date or a time."""
    parts = _date_parts(text)
    return len(parts) > 2 or bool(parts and re.search(_MONTH, text, re.I))


def is_converted(text: str) -> bool:
    """Whether a spreadsheet may take the text for a number, a date or a truth value."""
    return bool(_numbers(text) or _date_parts(text)) or text.casefold() in _TRUTH_VALUES


def is_at_risk(text: str) -> bool:
    """Whether the text may come back from a spreadsheet as another text."""
    if _SAFE_NUMBER.fullmatch(text):
        return False
    return is_converted(text) or not text.isascii() or csv_cell(text) != text


def is_untouched(text: str) -> bool:
    """Whether the text is a number that no spreadsheet would have saved like this, as `007` is."""
    if not _numbers(text) or re.search("[%$€£(]|,[0-9]{3}", text):  # Such formats are kept.
        return False
    digits = re.sub(r"[eE].*|\D", "", text).strip("0")
    return not _AS_SAVED.fullmatch(text) or len(digits) > _DIGITS_KEPT


def is_shortened(text: str) -> bool:
    """Whether the text is a long number that has lost its last digits, as `1.23457E+18` has."""
    return bool(re.fullmatch(r"[1-9]([.,][0-9]+)?[eE]\+0?[1-9][0-9]", text))


def damage(text: str) -> str:
    """What a spreadsheet does to give this text, in words that follow "a spreadsheet"."""
    if is_shortened(text):
        return "cuts long numbers short"
    if is_date(text) and not _numbers(text):
        return "turns some texts into dates"
    return "rewrites numbers, and drops their zeros and plus signs"


class OriginalTexts:
    """Finds which of some known texts a spreadsheet may have turned into a given one."""

    def __init__(self, known: Iterable[str]) -> None:
        #: The known texts: plain whole numbers, other numbers by value, and dates and truth values.
        self._safe: set[str] = set()
        self._numbers: list[tuple[float, str]] = []
        self._others: defaultdict[object, list[str]] = defaultdict(list)
        for text in known:
            if _SAFE_NUMBER.fullmatch(text):
                self._safe.add(text)
                continue
            self._numbers += [(float(value), text) for value in _numbers(text)]
            if parts := _date_parts(text):
                self._others[tuple(parts)].append(text)
            elif text.casefold() in _TRUTH_VALUES:
                self._others[_TRUTH_VALUES[text.casefold()]].append(text)
        self._numbers.sort()

    def __bool__(self) -> bool:
        """Whether a spreadsheet would convert any of the known texts."""
        return bool(self._numbers or self._others)

    def of(self, text: str) -> list[str]:
        """The known texts that a spreadsheet may have saved as this one."""
        originals: list[str] = []
        if values := _numbers(text):
            for value in (value for value in values if math.isfinite(value)):
                low, high = (float(value) + side * _rounding(text, value) for side in (-1, 1))
                start = bisect.bisect_left(self._numbers, low, key=lambda pair: pair[0])
                end = bisect.bisect_right(self._numbers, high, key=lambda pair: pair[0])
                originals += [known for _, known in self._numbers[start:end]]
                originals += self._safe & {str(int(value))} if value == int(value) else ()
        elif is_date(text):  # It may have gained a day, a year and a time.
            parts = _date_parts(text)
            for size in range(2, len(parts) + 1):
                for subset in set(itertools.combinations(parts, size)):
                    originals += self._others.get(subset, ())
        else:
            originals += self._others.get(_TRUTH_VALUES.get(text.casefold()), ())
        return sorted(set(originals))


def _letters(text: str) -> str:
    """The text reduced to what survives markup, escapes and changes of case or accent."""
    plain = re.sub(r"<br ?/?>|\\[nrt]|_x000D_", "", html.unescape(text))
    letters = "".join(filter(str.isalnum, unicodedata.normalize("NFKD", plain).casefold()))
    return letters or "".join(plain.lstrip("'").split())


def may_be_same(sent: str, returned: str) -> bool:
    """Whether a spreadsheet or a platform may have made `returned` of the cell that was sent."""
    if sent == returned or not sent or not returned:
        return True
    sent_numbers, returned_numbers = _numbers(sent), _numbers(returned)
    if sent_numbers and returned_numbers:
        return any(
            abs(float(before) - float(after)) <= _rounding(returned, after) + _last_digit(after) / 2
            for before in sent_numbers
            for after in returned_numbers
        )
    if sent.casefold() in _TRUTH_VALUES and returned.casefold() in _TRUTH_VALUES:
        return _TRUTH_VALUES[sent.casefold()] == _TRUTH_VALUES[returned.casefold()]
    if is_converted(returned) and (is_converted(sent) or sent[0] == "="):
        sent_parts, returned_parts = Counter(_date_parts(sent)), Counter(_date_parts(returned))
        is_shifted = (
            bool(returned_numbers) or "pm" in returned.casefold()
        )  # A day's number, or a 12-hour clock.
        return is_shifted or sent_parts <= returned_parts or returned_parts <= sent_parts
    sent_letters, returned_letters = _letters(sent), _letters(returned)
    is_cut = len(returned) >= _CUT_OFF or returned.endswith(("...", "…"))
    if (
        sent_letters == returned_letters
        or (is_cut and sent_letters.startswith(returned_letters))
        or _is_link(sent, returned)
    ):
        return True
    if "<" in sent and _letters(re.sub("<[^<>]*>", "", sent)) == returned_letters:
        return True
    return not sent.isascii() and _is_garbled(sent, returned)


def is_typo(sent: str, returned: str) -> bool:
    """Whether the two cells differ only in a few letters."""
    has_same_numbers = re.findall("[0-9]+", sent) == re.findall("[0-9]+", returned)
    return has_same_numbers and SequenceMatcher(None, sent, returned).ratio() >= _TYPO_SIMILARITY


def _is_link(sent: str, returned: str) -> bool:
    """Whether `returned` is the address at which a server shows the file that was sent."""
    if "/" not in returned or " " in returned:
        return False
    link, path = urllib.parse.unquote(returned), sent.lstrip("/")
    if re.match("(?!http)[a-z0-9-]+://", sent):  # Cloud storage, whose signed link may hide a name.
        path = sent.rpartition("/")[2]
        if not re.search(r"[^/]/[^/]+\.\w{2,4}$", link.partition("?")[0]):
            return True
    # Label Studio puts eight hex digits before the name of an upload.
    return bool(re.search(rf"(^|[/=])([0-9a-f]{{8}}-)?{re.escape(path)}(\.\w+)?($|[?#&])", link))


def _is_garbled(sent: str, returned: str) -> bool:
    """Whether the two differ only as a wrong encoding makes them."""
    if returned.count("?") + returned.count("\ufffd") > sent.count("?"):
        kept = re.compile("[A-Za-z0-9]")
        return kept.findall(sent) == kept.findall(returned)
    misread = (sent.encode().decode(page, "ignore") for page in _CODE_PAGES)
    return _letters(returned) in map(_letters, misread)
