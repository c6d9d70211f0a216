"""How rates, amounts, durations and intervals are written, in messages and tables alike."""

from collections.abc import Callable

from crowdsim.common.statistics import Interval, MeasuredRate
from crowdsim.common.time_units import DAY, HOUR

#: One of the functions below that write a number.
NumberFormat = Callable[[float], str]
#: What a table shows for a missing value.
NOTHING = "-"


def percent(value: float) -> str:
    return f"{value:.2%}" if 0 < abs(value) < 0.01 else f"{value:.1%}"


def points_text(value: float) -> str:
    """A difference between two rates, in percentage points."""
    return f"{100 * value:.1f}"


def amount(value: float) -> str:
    """A cost or a count, with fewer decimals the larger it is."""
    if abs(value) >= 100 or not value:
        return f"{value:,.0f}"
    return f"{value:.2f}" if abs(value) >= 0.1 else f"{value:.2g}"


def duration_text(seconds: float) -> str:
    """A duration, in the largest unit of which it has at least two."""
    for unit, size in (("d", DAY), ("h", HOUR), ("min", 60)):
        if abs(seconds) >= 2 * size:
            return f"{seconds / size:.1f} {unit}"
    return f"{seconds:.0f} s"


def mean_text(metric: Interval | MeasuredRate, style: NumberFormat) -> str:
    return NOTHING if metric["mean"] is None else style(metric["mean"])


def interval_text(metric: Interval | MeasuredRate, style: NumberFormat) -> str:
    """The mean, followed by its interval where that has a visible width."""
    return mean_text(metric, style) + range_text(metric, style)


def range_text(metric: Interval | MeasuredRate, style: NumberFormat, label: str = "") -> str:
    """The interval alone, as " (1 to 2)"; empty where it has no visible width."""
    low, high = metric["low"], metric["high"]
    if low is None or high is None or style(low) == style(high):
        return ""
    return f" ({label}{style(low)} to {style(high)})"


def money(value: float) -> str:
    """An amount of real money: whole if it is whole, and otherwise to the cent at least."""
    if value == round(value):
        return f"{value:,.0f}"
    return f"{value:,.2f}" if value >= 0.1 else f"{value:.2g}"
