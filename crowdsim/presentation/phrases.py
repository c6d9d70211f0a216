"""The phrases that the commands share."""

from collections.abc import Iterator, Mapping
from typing import Any

from crowdsim.advice.pilot import ERROR
from crowdsim.common.text import counted, point_text
from crowdsim.presentation.table import Table

Found = Mapping[str, Any]
Parts = Iterator[str | Table]

MOST_LISTED, _WIDEST = 15, 40


def what_was_read(found: Found) -> Parts:
    workers = (
        "anonymous workers" if found["workers"] is None else counted(found["workers"], "worker")
    )
    sizes = f"{counted(found['answers'], 'answer')}, {counted(found['tasks'], 'task')}, {workers}"
    truths = counted(found["tasks_with_truth"], "task")
    yield f"Read as {found['file_format']}: {sizes}; ground truth for {truths}."
    if found["columns"]:
        yield "Columns: " + "; ".join(f"{role} = {name}" for role, name in found["columns"].items())
    if found["left_out"]:
        yield "Left out: " + ", ".join(f"{n:,} {why}" for why, n in found["left_out"].items())
    yield from (f"Note: {note}" for note in found["notes"])


def short(text: str) -> str:
    return text if len(text) <= _WIDEST else text[: _WIDEST - 3] + "..."


def rate_names(found: Found) -> tuple[str, str]:
    """The figure's key, and its short name."""
    return ("error_rate", "error") if found["measure"] == ERROR else ("disagreement",) * 2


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
