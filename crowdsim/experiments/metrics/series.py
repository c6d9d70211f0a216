"""The replications of one requester at one sweep point, and their row in the summary."""

import itertools
import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import attrs

from crowdsim.common.statistics import error_interval, interval
from crowdsim.common.text import point_text
from crowdsim.experiments.metrics.run_metrics import BREAKDOWNS, HEADLINE, OCCASIONAL
from crowdsim.experiments.metrics.run_record import RunRecord
from crowdsim.experiments.metrics.waiting_times import WAITS

SummaryRow = dict[str, Any]

ATTACK, SHARE, SPEED = "attack.behavior", "attack.share", "attack.speed"
#: With the noun that it counts, whose plural changes with it.
_NUMBER = re.compile(r"\d[\d,.]*(e[-+]?\d+)?(?: (?:task|worker|answer)s?)?")
_MOST_NOTES = 40


@attrs.define(eq=False)
class Series:
    requester: str
    point: dict[str, Any]
    world: dict[str, Any]
    by_replication: dict[int, dict[str, Any]] = attrs.field(factory=dict)

    #: The run behind the first replication.
    first_run: str = ""

    def values(self, metric: str) -> dict[int, float | None]:
        return {number: run["metrics"].get(metric) for number, run in self.by_replication.items()}

    def mean(self, metric: str) -> float:
        """NaN where the metric is undefined."""
        known = [value for value in self.values(metric).values() if value is not None]
        return math.fsum(known) / len(known) if known else math.nan

    @property
    def key(self) -> SummaryRow:
        return {"requester": self.requester, "point": self.point}

    def row(self) -> SummaryRow:
        runs = list(self.by_replication.values())
        row: SummaryRow = {
            "requester": self.requester,
            "strategy": runs[0]["strategy"],
            "point": self.point,
            "replications": len(runs),
        }
        for key in dict.fromkeys(key for run in runs for key in run["metrics"]):
            values = self.values(key).values()
            metric, _, part = key.partition(":")
            if key == "error_rate":
                row[key] = error_interval(values, sum(run["scored_tasks"] for run in runs))
            elif key in HEADLINE or key in WAITS:
                row[key] = interval(values, 0.0, (HEADLINE | WAITS)[key])
            elif key in OCCASIONAL:
                row[key] = interval(values, OCCASIONAL[key])
            elif metric in BREAKDOWNS:
                table, highest = BREAKDOWNS[metric]
                row.setdefault(table, {}).setdefault(part, {})[metric] = interval(
                    values, 0.0, highest
                )
            else:
                row.setdefault(metric, {})[part] = interval(values)
        row["ended"] = dict(sorted(Counter(run["ended"] for run in runs).items()))
        notes = _notes(runs)
        row["notes"], row["note_replications"] = list(notes), list(notes.values())
        return row


def note_shape(note: str) -> str:
    """The note without its numbers."""
    return _NUMBER.sub("#", note)


def _notes(runs: Iterable[Mapping[str, Any]]) -> dict[str, int]:
    """How many runs gave each note. Those that differ only in their numbers count as one."""
    wording: dict[tuple[str, int], str] = {}
    counts: Counter[str] = Counter()
    for run in runs:
        alike: Counter[str] = Counter()
        for note in run["notes"]:
            alike[shape := note_shape(note)] += 1
            counts[wording.setdefault((shape, alike[shape]), note)] += 1
    return dict(itertools.islice(counts.items(), _MOST_NOTES))


def full_point(row: Mapping[str, Any]) -> dict[str, Any]:
    """A row's point as its runs have it. A stress test's rows hold the attack apart."""
    attack = {ATTACK: row["attack"], SHARE: row["share"]} if row.get("attack") else {}
    fast = {SPEED: row["speed"]} if row.get("speed", 1) != 1 else {}
    return {**attack, **fast, **row["point"]}


def all_rows(summary: Mapping[str, Any]) -> list[SummaryRow]:
    """A stress test keeps the rows of its sped-up attacks apart."""
    return [*summary["results"], *summary.get("stress", {}).get("fast", ())]


def row_name(row: Mapping[str, Any]) -> str:
    point = full_point(row)
    return f"{row['requester']} ({point_text(point)})" if point else str(row["requester"])


def in_order(records: Iterable[RunRecord]) -> list[RunRecord]:
    return sorted(
        records, key=lambda record: (int(record["run"].split("-")[0]), record["replication"])
    )


def series_of(records: Iterable[RunRecord]) -> list[Series]:
    found: dict[tuple[str, str], Series] = {}
    for record in in_order(records):
        for result in record.get("results", ()):
            key = (record["run"].split("-")[0], result["requester"])
            if key not in found:
                found[key] = Series(
                    result["requester"], result["point"], record["world"], first_run=record["run"]
                )
            found[key].by_replication[record["replication"]] = result
    return list(found.values())
