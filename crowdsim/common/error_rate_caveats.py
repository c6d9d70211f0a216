"""Warnings that a low error rate misleads: guessing does as well, or a rare class is lost."""

import math
from collections.abc import Mapping

from crowdsim.common.errors import quoted
from crowdsim.common.number_formats import percent

_MOST_NAMED = 3


def guessing_note(guess_error: float | None) -> str | None:
    """A sentence that gives the error of always guessing the most common label, if known."""
    if guess_error is None or math.isnan(guess_error):
        return None
    return (
        f"For comparison, always guessing the most common label gives {percent(guess_error)} error."
    )


def easy_target_warning(target: float | None, guess_error: float) -> str | None:
    """A warning if guessing alone meets the target error."""
    if target is None or not guess_error <= target:
        return None
    return (
        f"The target of {percent(target)} is met by always guessing the most common label, so "
        "meeting it proves little. Look at the recall of the other labels instead."
    )


def lost_class_warning(
    name: str, recalls: Mapping[str, float | None], accuracy: float
) -> str | None:
    """A warning that names the classes whose recall is under half of the overall accuracy."""
    lost = sorted(
        (recall, label)
        for label, recall in recalls.items()
        if recall is not None and recall < accuracy / 2
    )
    if not lost:
        return None
    found = ", ".join(
        f"{percent(recall)} of the {quoted(label)} tasks" for recall, label in lost[:_MOST_NAMED]
    )
    classes = f"{len(lost):,} classes" if len(lost) > 1 else "a class"
    more = ", ..." if len(lost) > _MOST_NAMED else "."
    return f"{name} loses {classes}: it gives the right label to only {found}{more}"
