"""What commands print. Users' text is never read as markup or as terminal control codes."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, TypeVar

from crowdsim.common.errors import CrowdsimError, lines_of
from crowdsim.common.text import printable

if TYPE_CHECKING:
    from crowdsim.presentation.table import Table

T = TypeVar("T")


def complain(message: object, kind: str = "error") -> None:
    """Print an error, a warning or a line of progress on standard error."""
    lines = lines_of(message) if isinstance(message, CrowdsimError) else [str(message)]
    print(f"{kind}:", "\n".join(map(printable, lines)), file=sys.stderr)


def say(*lines: object) -> None:
    """Print lines on standard output."""
    encoding = sys.stdout.encoding or "utf-8"
    for line in lines:
        print(printable(line).encode(encoding, "backslashreplace").decode(encoding))


def print_json(document: object) -> None:
    import json

    print(json.dumps(document, indent=2, allow_nan=False))


def show(result: T, view: Callable[[T], Iterable[str | Table]], as_json: bool) -> None:
    """Print a result: as JSON, or as the sentences and tables that `view` makes of it."""
    if as_json:
        print_json(result)
    for part in () if as_json else view(result):
        if isinstance(part, str):
            say(part)
        else:
            print_table(part)


def print_table(table: Table) -> None:
    if not sys.stdout.isatty():
        say(*table.plain().split("\n"))
        return
    import rich.box
    import rich.console
    import rich.table
    import rich.text

    drawn = rich.table.Table(
        box=rich.box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True
    )
    for column, title in enumerate(table.header):
        justify: rich.console.JustifyMethod = "left" if column < table.names else "right"
        drawn.add_column(rich.text.Text(printable(title)), justify=justify, overflow="fold")
    for row in table.rows:
        drawn.add_row(*(rich.text.Text(printable(cell)) for cell in row))
    rich.console.Console().print(drawn)
