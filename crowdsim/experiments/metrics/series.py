"""The replications of one requester at one sweep point, and their row in the summary."""

import itertools
import math
import re
from collections import Counter
from collections.abc import Iterable
from typing import NotRequired, TypedDict, cast

import attrs

from crowdsim.common.error_rate_caveats import lost_class_warning
from crowdsim.common.json_types import Document, Point
from crowdsim.common.statistics import Interval, error_interval, interval
from crowdsim.common.text import point_text
from crowdsim.experiments.metrics.run_metrics import (
    METRICS_BY_PART,
    METRICS_OF_EVERY_RUN,
    MISTAKE_METRICS,
    MetricName,
)
from crowdsim.experiments.metrics.run_record import (
    RequesterResult,
    RunRecord,
    cell_number,
    in_plan_order,
)
from crowdsim.experiments.metrics.waiting_times import WAIT_METRICS

#: The paths under which a stress test's runs have the attack in their points.
ATTACK, SHARE, SPEED = "attack.behavior", "attack.share", "attack.speed"
#: A number in a note, with the noun that it counts, whose plural changes with it.
_NUMBER = re.compile(r"\d[\d,.]*(e[-+]?\d+)?(?: (?:task|worker|answer)s?)?")
_MOST_NOTES = 40


class RowKey(TypedDict):
    """What tells one summary row from the others."""

    requester: str
    point: Point


class ClassMetrics(TypedDict):
    """How well the tasks of one class were labelled."""

    precision: Interval
    recall: Interval
    f1: Interval


class GroupMetrics(TypedDict):
    """What one group of workers was paid, and its share of the answers."""

    paid: Interval
    answer_share: Interval


class CrowdMetrics(TypedDict):
    """The share of the tasks that one crowd answered, and what it was paid."""

    task_share: Interval
    spent: Interval


class OptionalMetrics(TypedDict, total=False):
    """The metrics that not every summary row has."""

    # Results that older releases stored may lack this.
    hourly_wage: Interval
    # Only a stream has these.
    wait_median: Interval
    wait_p95: Interval
    wait_mean: Interval
    late_share: Interval
    backlog_mean: Interval
    backlog_max: Interval
    revised_share: Interval
    # These need ordered labels, or a cost for each mistake.
    mean_absolute_error: Interval
    weighted_kappa: Interval
    mistake_cost: Interval
    total_cost: Interval


class _RowMetrics(OptionalMetrics):
    """The keys of a summary row that depend on its runs. Each metric is a mean over them."""

    error_rate: Interval
    coverage: Interval
    answers_per_task: Interval
    cost: Interval
    gold_share: Interval
    assignments: Interval
    duration: Interval
    macro_f1: Interval
    blocked: Interval
    honest_blocked: Interval
    # Results that older releases stored may lack this.
    guess_error: NotRequired[Interval]
    classes: dict[str, ClassMetrics]
    groups: dict[str, GroupMetrics]
    crowds: NotRequired[dict[str, CrowdMetrics]]
    #: The numbers that the strategy gave to `desk.record`.
    recorded: NotRequired[dict[str, Interval]]
    #: The numbers that the cell's probe measured.
    extra: NotRequired[dict[str, Interval]]
    # A stress test's rows have the attack here, and not in `point`. It is None in a clean run.
    attack: NotRequired[str | None]
    share: NotRequired[float]
    speed: NotRequired[float]


class SummaryRow(RowKey, _RowMetrics):
    """A series as it stands in the summary. docs/outputs.md describes the keys."""

    strategy: str
    replications: int
    #: How many runs ended for each reason.
    ended: dict[str, int]
    notes: list[str]
    #: How many runs gave each of the notes.
    note_replications: list[int]


@attrs.define(eq=False)
class Series:
    """The results of one requester at one sweep point, in every replication."""

    requester: str
    point: Point
    #: The part of the point that describes the world.
    world: Point
    by_replication: dict[int, RequesterResult] = attrs.field(factory=dict)
    #: The id of the run behind the first replication.
    first_run: str = ""

    def values(self, metric: MetricName) -> dict[int, float | None]:
        """The metric in each replication."""
        return self.values_by_key(metric)

    def values_by_key(self, key: str) -> dict[int, float | None]:
        """`values` for a metric whose key is made up during the run, such as "recall:cat"."""
        return {number: run["metrics"].get(key) for number, run in self.by_replication.items()}

    def mean(self, metric: MetricName) -> float:
        """The metric's mean over the replications, or NaN if it is undefined in all of them."""
        known = [value for value in self.values(metric).values() if value is not None]
        return math.fsum(known) / len(known) if known else math.nan

    @property
    def key(self) -> RowKey:
        return {"requester": self.requester, "point": self.point}

    @property
    def own_point(self) -> Point:
        """The point, less the part that it shares with its whole world."""
        return {key: value for key, value in self.point.items() if key not in self.world}

    def row(self) -> SummaryRow:
        runs = list(self.by_replication.values())
        notes = _count_notes(runs)
        return {
            "requester": self.requester,
            "strategy": runs[0]["strategy"],
            "point": self.point,
            "replications": len(runs),
            **self._intervals(runs),
            "ended": dict(sorted(Counter(run["ended"] for run in runs).items())),
            "notes": list(notes),
            "note_replications": list(notes.values()),
        }

    def _intervals(self, runs: list[RequesterResult]) -> _RowMetrics:
        row: Document = {}  # Its keys are the names of the runs' metrics.
        for key in dict.fromkeys(key for run in runs for key in run["metrics"]):
            values = self.values_by_key(key).values()
            metric, _, part = key.partition(":")
            if key == "error_rate":
                row[key] = error_interval(values, sum(run["scored_tasks"] for run in runs))
            elif key in METRICS_OF_EVERY_RUN or key in WAIT_METRICS:
                row[key] = interval(values, 0.0, (METRICS_OF_EVERY_RUN | WAIT_METRICS)[key])
            elif key in MISTAKE_METRICS:
                row[key] = interval(values, MISTAKE_METRICS[key])
            elif metric in METRICS_BY_PART:
                table, highest = METRICS_BY_PART[metric]
                of_part = row.setdefault(table, {}).setdefault(part, {})
                of_part[metric] = interval(values, 0.0, highest)
            else:
                row.setdefault(metric, {})[part] = interval(values)
        return cast(_RowMetrics, row)


def series_of(records: Iterable[RunRecord]) -> list[Series]:
    """Group the results of the finished runs by cell and requester."""
    series: dict[tuple[int, str], Series] = {}
    for record in in_plan_order(records):
        for result in record.get("results", ()):
            key = (cell_number(record), result["requester"])
            if key not in series:
                series[key] = Series(
                    result["requester"], result["point"], record["world"], first_run=record["run"]
                )
            series[key].by_replication[record["replication"]] = result
    return list(series.values())


def without_numbers(note: str) -> str:
    return _NUMBER.sub("#", note)


def _count_notes(runs: Iterable[RequesterResult]) -> dict[str, int]:
    """How many runs gave each note. Those that differ only in their numbers count as one."""
    wording: dict[tuple[str, int], str] = {}
    counts: Counter[str] = Counter()
    for run in runs:
        alike: Counter[str] = Counter()
        for note in run["notes"]:
            alike[pattern := without_numbers(note)] += 1
            counts[wording.setdefault((pattern, alike[pattern]), note)] += 1
    return dict(itertools.islice(counts.items(), _MOST_NOTES))


def full_point(key: RowKey) -> Point:
    """A row's point as its runs have it, which in a stress test includes the attack."""
    row = cast(SummaryRow, key)  # Only keys that may be missing are read from it.
    attack = {ATTACK: row["attack"], SHARE: row["share"]} if row.get("attack") else {}
    fast = {SPEED: row["speed"]} if row.get("speed", 1) != 1 else {}
    return {**attack, **fast, **key["point"]}


def row_name(key: RowKey) -> str:
    """The name by which tables and messages refer to a row: its requester, and its point."""
    point = full_point(key)
    return f"{key['requester']} ({point_text(point)})" if point else key["requester"]


class _HasRows(TypedDict):
    """Any summary."""

    results: list[SummaryRow]


def all_rows(summary: _HasRows) -> list[SummaryRow]:
    """A summary's rows, and also those of a stress test's sped-up attacks, which it keeps apart."""
    stress = cast(Document, summary.get("stress", {}))  # Its type belongs to a later layer.
    return [*summary["results"], *stress.get("fast", ())]


def lost_class_warning_for(name: str, row: SummaryRow) -> str | None:
    """A warning if the row's policy gets few tasks of some class right."""
    if (error := row["error_rate"]["mean"]) is None:
        return None
    recalls = {label: scores["recall"]["mean"] for label, scores in row["classes"].items()}
    return lost_class_warning(name, recalls, 1 - error)
