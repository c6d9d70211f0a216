"""Reading CSV, TSV and other delimited text, as people save them."""

import csv
import io
import itertools
import re
import sys
from collections import Counter
from typing import Literal

from crowdsim.common import limits
from crowdsim.common.errors import InputError
from crowdsim.common.text import from_csv_cell
from crowdsim.labels.reading.cells import text_of
from crowdsim.labels.reading.containers.sheet import Sheet, error_in
from crowdsim.labels.reading.containers.size_limits import TableSize

_DELIMITERS = "\t,;|"
_SAMPLE_ROWS, _SAMPLE_CHARACTERS = 200, 2**20


def read_delimited(origin: str, text: str) -> Sheet:
    text = re.sub(r"\r+\n?", "\n", text)
    previous_limit = csv.field_size_limit(limits.LABEL_FILE_BYTES)
    try:
        if stated := re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE):  # Excel's own hint.
            return _parse(origin, "\n" + text[stated.end() :], stated[1])
        delimiter = max(_DELIMITERS, key=lambda candidate: _delimiter_score(text, candidate))
        return _parse(origin, text, delimiter if _delimiter_score(text, delimiter)[0] else " ")
    finally:
        csv.field_size_limit(previous_limit)


def _delimiter_score(text: str, delimiter: str) -> tuple[int, int]:
    """How many of the first rows share one width above 1, and that width."""
    rows = csv.reader(io.StringIO(text[:_SAMPLE_CHARACTERS]), delimiter=delimiter)
    widths = Counter(len(row) for row in itertools.islice(filter(None, rows), _SAMPLE_ROWS))
    split = [(count, width) for width, count in widths.items() if width > 1]
    return max(split) if 2 * sum(count for count, _ in split) >= widths.total() > 0 else (0, 0)


def _parse(origin: str, text: str, delimiter: str) -> Sheet:
    if delimiter in '"\n':
        raise InputError(f"{origin}: {delimiter!r} cannot separate cells")
    TableSize(cells=text.count(delimiter) + text.count("\n")).check(origin)
    if delimiter != " ":  # Spaces after a closing quote are stray, not a fault in the quoting.
        text = re.sub(f'" +(?=[{re.escape(delimiter)}\n]|$)', '"', text)
    try:
        return _rows(origin, text, delimiter, csv.QUOTE_MINIMAL)
    except InputError:
        # Many tools write TSV with no quoting at all, so a quote there may be plain text.
        if delimiter == "\t":
            unquoted = _rows(origin, text, delimiter, csv.QUOTE_NONE)
            if len({len(row) for row in unquoted.rows}) == 1:
                return unquoted
        raise


def _rows(origin: str, text: str, delimiter: str, quoting: Literal[0, 3]) -> Sheet:
    reader = csv.reader(
        io.StringIO(text), delimiter=delimiter, quoting=quoting, skipinitialspace=True, strict=True
    )
    sheet, line = Sheet(origin, [], []), 1
    try:
        for row in reader:
            if len(row) > 1 or (row and text_of(row[0])):
                sheet.rows.append([sys.intern(text_of(from_csv_cell(cell))) for cell in row])
                sheet.lines.append(line)
            line = reader.line_num + 1
    except csv.Error as error:
        raise error_in(origin, f"a quote is out of place: {error}", line) from None
    return sheet
