"""A paper's claim, and the rules that turn what we measure into a verdict on it."""

from collections.abc import Callable, Mapping

import attrs

from crowdsim.common.number_formats import NumberFormat, interval_text
from crowdsim.common.statistics import Interval, interval
from crowdsim.experiments.metrics.comparison import ByReplication

#: The verdicts.
REPRODUCED, INCONCLUSIVE, NOT_REPRODUCED = "reproduced", "inconclusive", "not reproduced"
NO_DATA = "data not available"
#: The kinds of claim: a finding, tested in the paper's own setting; arithmetic, which holds
#: whatever the answers are; and a claim tested on stand-in data, since the paper's is unpublished.
FINDING, ARITHMETIC, STAND_IN = "finding", "arithmetic", "stand-in"

#: A quantity as it was measured in each replication, or its exact value.
Measurement = ByReplication | float


@attrs.frozen
class Claim:
    """One statement of a paper, with the value that we get and our verdict."""

    statement: str
    paper_value: str
    #: Our value with its 95% interval, as numbers and in words.
    measured: Interval | None
    measured_text: str
    verdict: str
    kind: str = FINDING


def within(
    statement: str,
    paper_value: str,
    measurement: Measurement,
    style: NumberFormat,
    least: float,
    most: float,
) -> Claim:
    """A claim of a value, which is reproduced if our whole interval lies in the paper's range."""
    return _judge(
        statement, paper_value, measurement, style, lambda value: least <= value <= most, least
    )


def positive(statement: str, measurement: Measurement, style: NumberFormat) -> Claim:
    """A claim of a direction, which is reproduced if our whole interval is above zero."""
    return _judge(statement, "above 0", measurement, style, lambda value: value > 0, 0.0)


def as_arithmetic(claim: Claim) -> Claim:
    return attrs.evolve(claim, kind=ARITHMETIC)


def as_stand_in(claim: Claim) -> Claim:
    """Mark a finding as tested on stand-in data. Any other claim stays as it is."""
    is_tested = claim.kind == FINDING and claim.verdict != NO_DATA
    return attrs.evolve(claim, kind=STAND_IN) if is_tested else claim


def _judge(
    statement: str,
    paper_value: str,
    measurement: Measurement,
    style: NumberFormat,
    holds: Callable[[float], bool],
    boundary: float,
) -> Claim:
    """The values for which the claim `holds` form one range, which has an end at `boundary`."""
    is_exact = not isinstance(measurement, Mapping)
    values = measurement.values() if isinstance(measurement, Mapping) else [measurement] * 2
    measured = interval(values)
    low, high = measured["low"], measured["high"]
    if low is None or high is None:
        return Claim(statement, paper_value, None, "not reached", INCONCLUSIVE)
    if holds(low) and holds(high):
        verdict = REPRODUCED
    elif holds(low) or holds(high) or low < boundary < high:
        verdict = INCONCLUSIVE
    else:
        verdict = NOT_REPRODUCED
    text = interval_text(measured, style) + ", exactly" * is_exact
    return Claim(statement, paper_value, measured, text, verdict)
