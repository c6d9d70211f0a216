"""Comparing policies within one world: paired differences, the frontier, the cost at a target."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

from crowdsim.common.statistics import Interval, interval
from crowdsim.experiments.metrics.series import Series

ByReplication = Mapping[int, float | None]

COMPARED = ("error_rate", "cost", "answers_per_task", "duration")
_ALL_PAIRS_UP_TO = 24
_NEIGHBOURS = 3


def paired(first: ByReplication, second: ByReplication) -> Interval:
    """First minus second, replication by replication, so that the luck of the world cancels."""
    pairs = ((value, second.get(number)) for number, value in first.items())
    return interval(one - two for one, two in pairs if one is not None and two is not None)


def is_clear(difference: Mapping[str, Any]) -> bool:
    return difference["low"] is not None and (difference["low"] > 0 or difference["high"] < 0)


def by_world(series: Sequence[Series]) -> list[list[Series]]:
    worlds: dict[str, list[Series]] = {}
    for one in series:
        worlds.setdefault(repr(one.world), []).append(one)
    return list(worlds.values())


def difference(first: Series, second: Series) -> dict[str, Any]:
    return {metric: paired(first.values(metric), second.values(metric)) for metric in COMPARED}


def comparisons(world: Sequence[Series]) -> list[dict[str, Any]]:
    """Every pair of different requesters; in a large sweep, only pairs that are close in cost."""
    if len(world) <= _ALL_PAIRS_UP_TO:
        pairs = list(itertools.combinations(world, 2))
    else:
        ranked = sorted(world, key=lambda one: one.mean("cost"))
        steps = range(1, _NEIGHBOURS + 1)
        pairs = [pair for step in steps for pair in zip(ranked, ranked[step:], strict=False)]
    return [
        {"first": first.key, "second": second.key, **difference(first, second)}
        for first, second in pairs
        if first.requester != second.requester
    ]


def frontier(series: Sequence[Series]) -> list[Series]:
    """Those that nothing beats on both cost and error, the cheapest first."""
    found: list[Series] = []
    scored = [one for one in series if not math.isnan(one.mean("error_rate"))]
    for one in sorted(scored, key=lambda one: (one.mean("cost"), one.mean("error_rate"))):
        if not found or one.mean("error_rate") < found[-1].mean("error_rate"):
            found.append(one)
    return found


def costs_at(
    own: Sequence[Series], target: float, unit: str = "cost"
) -> tuple[Series, ByReplication] | None:
    """A policy's cheapest setting that meets the target, and its cost exactly at the target.

    That cost is read off the line to the next cheaper setting, which splitting the tasks between
    the two would achieve. Each replication's miss of the target is priced at the line's slope, so
    the spread of these values carries the uncertainty of the errors too (the delta method).
    """
    curve = frontier(own)
    place = next((n for n, one in enumerate(curve) if one.mean("error_rate") <= target), None)
    if place is None:
        return None
    good = curve[place]
    if place == 0:
        return good, good.values(unit)
    cheap = curve[place - 1]
    gap = cheap.mean("error_rate") - good.mean("error_rate")
    share = (cheap.mean("error_rate") - target) / gap
    slope = (good.mean(unit) - cheap.mean(unit)) / gap

    def blended(metric: str, number: int) -> float:
        ends = (one.by_replication[number]["metrics"][metric] for one in (good, cheap))
        return share * float(next(ends)) + (1 - share) * float(next(ends))

    both = sorted(good.by_replication.keys() & cheap.by_replication.keys())
    return good, {n: blended(unit, n) + slope * (blended("error_rate", n) - target) for n in both}


def by_requester(world: Sequence[Series]) -> dict[str, list[Series]]:
    grouped: dict[str, list[Series]] = {}
    for one in world:
        grouped.setdefault(one.requester, []).append(one)
    return grouped


def at_target(world: Sequence[Series], target: float) -> list[dict[str, Any]]:
    """Each requester's cost at the target error, the cheapest first, and null if out of reach.

    `at_most` marks one whose cheapest setting overshoots the target: a looser one may cost less.
    """
    settings = by_requester(world)
    found = {name: costs_at(own, target) for name, own in settings.items()}
    reached = {name: pair for name, pair in found.items() if pair is not None}
    ranked = sorted(reached, key=lambda name: interval(reached[name][1].values())["mean"] or 0.0)
    rows: list[dict[str, Any]] = [
        {
            "requester": name,
            "point": reached[name][0].point,
            "cost": interval(reached[name][1].values(), 0.0),
            "extra_cost": paired(reached[name][1], reached[ranked[0]][1]),
            "at_most": frontier(settings[name])[0].mean("error_rate") < target,
        }
        for name in ranked
    ]
    missed = (name for name in found if name not in reached)
    return rows + [
        {"requester": n, "point": None, "cost": None, "extra_cost": None, "at_most": False}
        for n in missed
    ]
