"""The run record: what is stored of one run, as runs/RUN.json. docs/outputs.md describes it."""

from collections.abc import Iterable
from typing import Final, NotRequired, TypedDict

from crowdsim.common.json_types import Point
from crowdsim.experiments.metrics.run_metrics import Metrics
from crowdsim.plugin_api.plugin_errors import PicklableException

RECORD_FORMAT = 1
#: The key of a plugin's exception in a fresh record.
RAISED: Final = "raised"


class RequesterResult(TypedDict):
    """How one requester did in one run."""

    requester: str
    strategy: str
    point: Point
    #: Why its part of the run ended, such as "done" or "budget".
    ended: str
    notes: list[str]
    #: The tasks to label whose truth is known.
    scored_tasks: int
    metrics: Metrics


class RunRecord(TypedDict):
    """A finished run has `results`. A failed one has `error`, `requesters` and `points` instead."""

    format: int
    run: str
    replication: int
    world: Point
    results: NotRequired[list[RequesterResult]]
    error: NotRequired[str]
    requesters: NotRequired[list[str]]
    points: NotRequired[list[Point]]
    #: The exception of the plugin that failed. It is never stored.
    raised: NotRequired[PicklableException]
    log_sha256: NotRequired[str | None]
    labels_sha256: NotRequired[str | None]


def cell_number(record: RunRecord) -> int:
    """The place in the plan of the run's cell, with which the run's id begins."""
    return int(record["run"].split("-")[0])


def in_plan_order(records: Iterable[RunRecord]) -> list[RunRecord]:
    return sorted(records, key=lambda record: (cell_number(record), record["replication"]))
