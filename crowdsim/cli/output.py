"""What commands print. Users' text is never read as markup or as terminal control codes."""

from __future__ import annotations

import contextlib
import sys
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from crowdsim.text import printable

if TYPE_CHECKING:
    from crowdsim.reporting.tables import Table


def complain(message: object, kind: str = "error") -> None:
    print(f"{kind}: {printable(message)}", file=sys.stderr)


def say(*lines: object) -> None:
    encoding = sys.stdout.encoding or "utf-8"
    for line in lines:
        print(printable(line).encode(encoding, "backslashreplace").decode(encoding))


def print_json(document: object) -> None:
    import json

    print(json.dumps(document, indent=2, allow_nan=False))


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
    for place, title in enumerate(table.header):
        justify: rich.console.JustifyMethod = "left" if place < table.names else "right"
        drawn.add_column(rich.text.Text(printable(title)), justify=justify, overflow="fold")
    for row in table.rows:
        drawn.add_row(*(rich.text.Text(printable(cell)) for cell in row))
    rich.console.Console().print(drawn)


@contextlib.contextmanager
def working(title: str = "runs") -> Iterator[Callable[[int, int], None]]:
    """A progress bar on standard error, which also gets whatever plugins print meanwhile."""
    with contextlib.redirect_stdout(sys.stderr):
        if not sys.stderr.isatty():
            yield lambda _done, _total: None
            return
        import rich.console
        import rich.progress

        columns = (
            *rich.progress.Progress.get_default_columns(),
            rich.progress.MofNCompleteColumn(),
        )
        console = rich.console.Console(stderr=True)
        with rich.progress.Progress(*columns, console=console, transient=True) as bar:
            task = bar.add_task(title, total=None)
            yield lambda done, total: bar.update(task, completed=done, total=total)
