"""The phrases that the commands share."""

from collections.abc import Iterator, Mapping
from typing import Any

from crowdsim.common.text import point_text
from crowdsim.presentation.table import Table

Found = Mapping[str, Any]
Parts = Iterator[str | Table]

MOST_LISTED, _WIDEST = 15, 40


def short(text: str) -> str:
    return text if len(text) <= _WIDEST else text[: _WIDEST - 3] + "..."


def warnings(found: Found) -> Parts:
    for warning in found["warnings"]:
        yield from ("", f"Warning: {warning}")


def policy_name(policy: Found) -> str:
    """A cascade's steps are too long for a name."""
    own = {key: value for key, value in policy["params"].items() if key != "steps"}
    params = f" ({point_text(own)})" if own else ""
    then = f", then {policy['aggregator']}" if policy.get("aggregator") else ""
    pay = policy.get("pay")
    paying = f", paying {point_text(pay) if isinstance(pay, dict) else pay}" if pay else ""
    return f"{policy['strategy']}{params}{then}{paying}"
