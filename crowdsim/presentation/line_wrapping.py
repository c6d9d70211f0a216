"""Breaking a long line for the terminal."""

import textwrap

from crowdsim.common.text import printable

_COLUMNS = 100


def wrapped(text: str, first_indent: str, indent: str) -> list[str]:
    wrapper = textwrap.TextWrapper(
        _COLUMNS, first_indent, indent, break_long_words=False, break_on_hyphens=False
    )
    return wrapper.wrap(printable(text))
