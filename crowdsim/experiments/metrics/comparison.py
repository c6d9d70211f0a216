"""Comparing policies within one world: paired differences, the frontier, the cost at a target."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import TypedDict

from crowdsim.common.json_types import Point
from crowdsim.common.statistics import Interval, interval
from crowdsim.experiments.metrics.run_metrics import MetricName
from crowdsim.experiments.metrics.series import RowKey, Series

#: One metric's value in each replication.
ByReplication = Mapping[int, float | None]

_ALL_PAIRS_UP_TO = 24
_NEIGHBOURS = 3


class Difference(TypedDict):
    """One series minus another, paired by replication."""

    error_rate: Interval
    cost: Interval
    answers_per_task: Interval
    duration: Interval


class PairedComparison(Difference):
    """An entry of the summary's `comparisons`: the row `first` minus the row `second`."""

    first: RowKey
    second: RowKey


class CostAtTarget(TypedDict):
    """What a requester pays to reach the target error. If it cannot, the figures are None."""

    requester: str
    #: Its cheapest setting that meets the target.
    point: Point | None
    cost: Interval | None
    #: Its cost minus that of the cheapest requester.
    extra_cost: Interval | None
    #: Whether even its cheapest setting beats the target, so that a looser one may cost less.
    at_most: bool


def paired(first: ByReplication, second: ByReplication) -> Interval:
    """First minus second, replication by replication, so that the luck of the world cancels."""
    pairs = ((value, second.get(number)) for number, value in first.items())
    return interval(a - b for a, b in pairs if a is not None and b is not None)


def is_significant(difference: Interval) -> bool:
    """Whether the 95% interval leaves out zero."""
    low, high = difference["low"], difference["high"]
    return low is not None and high is not None and (low > 0 or high < 0)


def by_world(all_series: Sequence[Series]) -> list[list[Series]]:
    worlds: dict[str, list[Series]] = {}
    for series in all_series:
        worlds.setdefault(repr(series.world), []).append(series)
    return list(worlds.values())


def by_requester(world: Sequence[Series]) -> dict[str, list[Series]]:
    grouped: dict[str, list[Series]] = {}
    for series in world:
        grouped.setdefault(series.requester, []).append(series)
    return grouped


def difference(first: Series, second: Series) -> Difference:
    def of(metric: MetricName) -> Interval:
        return paired(first.values(metric), second.values(metric))

    return {
        "error_rate": of("error_rate"),
        "cost": of("cost"),
        "answers_per_task": of("answers_per_task"),
        "duration": of("duration"),
    }


def comparisons(world: Sequence[Series]) -> list[PairedComparison]:
    """Compare every pair of different requesters, or in a large sweep those close in cost."""
    if len(world) <= _ALL_PAIRS_UP_TO:
        pairs = list(itertools.combinations(world, 2))
    else:
        ranked = sorted(world, key=lambda series: series.mean("cost"))
        steps = range(1, _NEIGHBOURS + 1)
        pairs = [pair for step in steps for pair in zip(ranked, ranked[step:], strict=False)]
    return [
        {"first": first.key, "second": second.key, **difference(first, second)}
        for first, second in pairs
        if first.requester != second.requester
    ]


def frontier(settings: Sequence[Series]) -> list[Series]:
    """The series that no other beats on both cost and error, the cheapest first."""
    unbeaten: list[Series] = []
    scored = [series for series in settings if not math.isnan(series.mean("error_rate"))]
    scored.sort(key=lambda series: (series.mean("cost"), series.mean("error_rate")))
    for series in scored:
        if not unbeaten or series.mean("error_rate") < unbeaten[-1].mean("error_rate"):
            unbeaten.append(series)
    return unbeaten


def best_setting(settings: Sequence[Series], target: float | None) -> Series | None:
    """The cheapest that meets the target, or without a target the most accurate."""
    curve = frontier(settings)
    if target is None:
        return curve[-1] if curve else None
    return next((series for series in curve if series.mean("error_rate") <= target), None)


def costs_at(
    settings: Sequence[Series], target: float, unit: MetricName = "cost"
) -> tuple[Series, ByReplication] | None:
    """A policy's cheapest setting that meets the target, and its cost exactly at the target.

    That cost is read off the line to the next cheaper setting, which splitting the tasks between
    the two would achieve. Each replication's miss of the target is priced at the line's slope, so
    the spread of these values carries the uncertainty of the errors too (the delta method).
    """
    curve = frontier(settings)
    meeting = (n for n, series in enumerate(curve) if series.mean("error_rate") <= target)
    if (place := next(meeting, None)) is None:
        return None
    good = curve[place]
    if place == 0:
        return good, good.values(unit)
    cheap = curve[place - 1]
    gap = cheap.mean("error_rate") - good.mean("error_rate")
    share = (cheap.mean("error_rate") - target) / gap
    slope = (good.mean(unit) - cheap.mean(unit)) / gap

    def blended(metric: MetricName, number: int) -> float:
        of_good = good.by_replication[number]["metrics"][metric]
        of_cheap = cheap.by_replication[number]["metrics"][metric]
        assert of_good is not None
        assert of_cheap is not None
        return share * of_good + (1 - share) * of_cheap

    both = sorted(good.by_replication.keys() & cheap.by_replication.keys())
    return good, {n: blended(unit, n) + slope * (blended("error_rate", n) - target) for n in both}


def at_target(world: Sequence[Series], target: float) -> list[CostAtTarget]:
    """Each requester's cost at the target error: the cheapest first, and last any that miss it."""
    settings = by_requester(world)
    reached = {name: pair for name, own in settings.items() if (pair := costs_at(own, target))}
    costs = {name: by_replication for name, (_, by_replication) in reached.items()}
    ranked = sorted(costs, key=lambda name: interval(costs[name].values())["mean"] or 0.0)
    rows: list[CostAtTarget] = [
        {
            "requester": name,
            "point": reached[name][0].point,
            "cost": interval(costs[name].values(), 0.0),
            "extra_cost": paired(costs[name], costs[ranked[0]]),
            "at_most": frontier(settings[name])[0].mean("error_rate") < target,
        }
        for name in ranked
    ]
    rows.extend(
        {"requester": name, "point": None, "cost": None, "extra_cost": None, "at_most": False}
        for name in settings
        if name not in reached
    )
    return rows
