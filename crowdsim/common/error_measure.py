"""Whether a figure is an error rate or, with no ground truth, disagreement with the consensus.

Runs measure both as `error_rate`. Results give disagreement a key of its own, so that nobody takes
it for the real error.
"""

from typing import Final, Literal, TypedDict

from crowdsim.common.statistics import Interval, known_mean

ErrorMeasure = Literal["error", "disagreement with the consensus"]

ERROR: Final = "error"
DISAGREEMENT: Final = "disagreement with the consensus"


class HasError(TypedDict, total=False):
    """A part of a result that holds exactly one of these two keys."""

    error_rate: Interval
    disagreement: Interval


def error_key(measure: ErrorMeasure) -> Literal["error_rate", "disagreement"]:
    """The key under which results hold this measure."""
    return "error_rate" if measure == ERROR else "disagreement"


def error_entry(measure: ErrorMeasure, error: Interval) -> HasError:
    """The figure under its key, to be unpacked into a result."""
    entry: HasError = {}
    entry[error_key(measure)] = error
    return entry


def error_of(figures: HasError) -> Interval:
    """The error rate or the disagreement, whichever the figures hold."""
    return figures.get("error_rate") or figures["disagreement"]


def mean_error(figures: HasError) -> float:
    return known_mean(error_of(figures))
