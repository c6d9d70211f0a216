"""The phrases that several commands share: warnings, a policy's name, and shortened text."""

from collections.abc import Iterator
from typing import TypedDict

from crowdsim.common.json_types import Params
from crowdsim.common.text import point_text
from crowdsim.presentation.table import Table

#: What a command prints, in order: lines of text and tables. An empty line ends a paragraph.
Parts = Iterator[str | Table]

#: The most rows that a printed list has, and the most characters of a name in it.
MOST_LISTED, _WIDEST = 15, 40


class HasWarnings(TypedDict):
    """Any result that has warnings."""

    warnings: list[str]


class HasStrategy(TypedDict):
    """Any result that describes a policy. It may also have an `aggregator` and a `pay`."""

    strategy: str
    params: Params


def short(text: str) -> str:
    """The text, cut with an ellipsis if it is too wide for a table."""
    return text if len(text) <= _WIDEST else text[: _WIDEST - 3] + "..."


def warnings(result: HasWarnings) -> Parts:
    """Each warning as a paragraph of its own."""
    for warning in result["warnings"]:
        yield from ("", f"Warning: {warning}")


def policy_name(policy: HasStrategy) -> str:
    """The strategy with its parameters, aggregator and pay. A cascade's steps are too long."""
    named = {key: value for key, value in policy["params"].items() if key != "steps"}
    params = f" ({point_text(named)})" if named else ""
    aggregator, pay = policy.get("aggregator"), policy.get("pay")
    then = f", then {aggregator}" if aggregator else ""
    paying = f", paying {point_text(pay) if isinstance(pay, dict) else pay}" if pay else ""
    return f"{policy['strategy']}{params}{then}{paying}"
