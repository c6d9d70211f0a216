"""The flag `--traceback`, which has the same meaning in every command that runs plugins."""

import sys
from typing import Annotated

import typer

from crowdsim.common.errors import first_cause
from crowdsim.common.text import printable

_is_wanted = False


def set_wanted(is_wanted: bool) -> bool:
    global _is_wanted
    _is_wanted = is_wanted
    return is_wanted


Flag = Annotated[
    bool,
    typer.Option(
        "--traceback", callback=set_wanted, help="If a plugin fails, print its traceback."
    ),
]


def show_cause(error: BaseException, *, offer: bool = False) -> None:
    """Print the traceback of the plugin's exception behind an error, as `show` does."""
    import traceback

    if (cause := first_cause(error)) is not None:
        show("".join(traceback.format_exception(cause)), offer=offer)


def show(text: str, *, offer: bool = False) -> None:
    """Print a traceback if `--traceback` was given. If not, `offer` mentions the flag."""
    if _is_wanted:
        print(*map(printable, text.splitlines()), sep="\n", file=sys.stderr)
    elif offer:
        print("Add --traceback to see the plugin's traceback.", file=sys.stderr)
