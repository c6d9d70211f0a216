"""The summary of an experiment, which is stored as summary.json. docs/outputs.md describes it."""

from collections.abc import Sequence
from typing import NotRequired, TypedDict

from crowdsim.common.json_types import Point
from crowdsim.experiments.metrics import comparison
from crowdsim.experiments.metrics.comparison import CostAtTarget, PairedComparison
from crowdsim.experiments.metrics.run_record import RunRecord, in_plan_order
from crowdsim.experiments.metrics.series import RowKey, SummaryRow, series_of

SUMMARY_FORMAT = 1


class LimitPoint(TypedDict):
    """One point of a theoretical limit."""

    cost: float
    error_rate: float
    # The setting whose strategy asked for this point, if one did.
    requester: NotRequired[str]
    point: NotRequired[Point]
    #: For the offline optimum: what that setting paid, divided by `cost`.
    competitive_ratio: NotRequired[float]


class LimitCurve(TypedDict):
    """A theoretical limit, as a curve of error against cost."""

    name: str
    points: list[LimitPoint]


class WorldSummary(TypedDict):
    """How the policies compare at one point of the top-level sweep."""

    world: Point
    frontier: list[RowKey]
    #: None if there is no target error.
    at_target: list[CostAtTarget] | None
    #: Neither a stress test nor an unfinished folder has these.
    limits: NotRequired[list[LimitCurve]]


class FailedRun(TypedDict):
    """A run that failed, with the name and the sweep point of each requester in it."""

    run: str
    requesters: list[str]
    points: list[Point]
    replication: int
    error: str


class Summary(TypedDict):
    """The content of summary.json. A stress test adds the key `stress`."""

    format: int
    name: str
    seed: int
    results: list[SummaryRow]
    comparisons: list[PairedComparison]
    target_error: float | None
    worlds: list[WorldSummary]
    failures: list[FailedRun]


def summarise(
    name: str, seed: int, records: Sequence[RunRecord], target_error: float | None = None
) -> Summary:
    all_series = series_of(records)
    worlds = comparison.by_world(all_series)
    return {
        "format": SUMMARY_FORMAT,
        "name": name,
        "seed": seed,
        "results": [series.row() for series in all_series],
        "comparisons": [pair for world in worlds for pair in comparison.comparisons(world)],
        "target_error": target_error,
        "worlds": [
            {
                "world": world[0].world,
                "frontier": [series.key for series in comparison.frontier(world)],
                "at_target": (
                    None if target_error is None else comparison.at_target(world, target_error)
                ),
            }
            for world in worlds
        ],
        "failures": [
            {
                "run": record["run"],
                "requesters": record["requesters"],
                "points": record["points"],
                "replication": record["replication"],
                "error": record["error"],
            }
            for record in in_plan_order(records)
            if "error" in record
        ],
    }
