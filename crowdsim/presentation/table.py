"""A table of text cells, for the terminal, a page and a notebook alike."""

from collections.abc import Sequence

import attrs

from crowdsim.common.text import printable


@attrs.frozen
class Table:
    """A header and rows, with every cell already written as text."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    #: How many leading columns hold names rather than figures.
    names: int = 1

    def plain(self) -> str:
        """The table as lines of aligned text."""
        lines = [[printable(cell) for cell in line] for line in (self.header, *self.rows)]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)
