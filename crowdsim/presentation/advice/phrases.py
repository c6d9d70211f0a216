"""The phrases that `calibrate` and `recommend` share."""

from crowdsim.advice.pilot import ERROR
from crowdsim.presentation.phrases import Found


def rate_names(found: Found) -> tuple[str, str]:
    """The figure's key, and its short name."""
    return ("error_rate", "error") if found["measure"] == ERROR else ("disagreement",) * 2
