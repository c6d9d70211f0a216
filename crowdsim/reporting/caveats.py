"""What a low error rate can hide: a task that guessing would do, and a class that is lost."""

import math
from collections.abc import Mapping
from typing import Any

from crowdsim.errors import shown
from crowdsim.reporting.tables import percent

_MOST_NAMED = 3


def guessing(guess_error: float | None) -> str | None:
    if guess_error is None or math.isnan(guess_error):
        return None
    return f"Giving every task the commonest label would err {percent(guess_error)}, for nothing."


def easy_target(target: float | None, guess_error: float) -> str | None:
    if target is None or not guess_error <= target:
        return None
    return (
        f"The target of {percent(target)} is met by always guessing the commonest label, so it "
        "says nothing of the other classes. Judge by their recall."
    )


def lost_classes(name: str, row: Mapping[str, Any]) -> str | None:
    if (error := row["error_rate"]["mean"]) is None:
        return None
    recalls = {label: scores["recall"]["mean"] for label, scores in row["classes"].items()}
    return losses(name, recalls, 1 - error)


def losses(name: str, recalls: Mapping[str, float | None], accuracy: float) -> str | None:
    """A class is lost when its tasks are labelled rightly under half as often as tasks at large."""
    lost = sorted(
        (recall, label)
        for label, recall in recalls.items()
        if recall is not None and recall < accuracy / 2
    )
    if not lost:
        return None
    found = ", ".join(
        f"{percent(recall)} of {shown(label)}" for recall, label in lost[:_MOST_NAMED]
    )
    more = f", and as little of {len(lost) - _MOST_NAMED:,} more" * (len(lost) > _MOST_NAMED)
    return f"{name} loses {'classes' if len(lost) > 1 else 'a class'}: it finds only {found}{more}."
