"""From the records of runs to summary.json and runs.csv."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import attrs

from crowdsim.experiment.job import Record
from crowdsim.experiment.metrics import BREAKDOWNS, HEADLINE
from crowdsim.experiment.statistics import error_interval, interval
from crowdsim.text import point_text, value_text

SUMMARY_FORMAT = 1

Row = dict[str, Any]


@attrs.define(eq=False)
class Series:
    """The replications of one requester at one sweep point."""

    requester: str
    point: dict[str, Any]
    world: dict[str, Any]
    by_replication: dict[int, dict[str, Any]] = attrs.field(factory=dict)

    def values(self, metric: str) -> dict[int, float | None]:
        return {number: run["metrics"].get(metric) for number, run in self.by_replication.items()}

    def row(self) -> Row:
        runs = list(self.by_replication.values())
        row: Row = {
            "requester": self.requester,
            "strategy": runs[0]["strategy"],
            "point": self.point,
            "replications": len(runs),
        }
        for key in runs[0]["metrics"]:
            values = self.values(key).values()
            metric, _, part = key.partition(":")
            if key == "error_rate":
                row[key] = error_interval(values, sum(run["scored_tasks"] for run in runs))
            elif key in HEADLINE:
                row[key] = interval(values, 0.0, HEADLINE[key])
            elif metric in BREAKDOWNS:
                table, highest = BREAKDOWNS[metric]
                row.setdefault(table, {}).setdefault(part, {})[metric] = interval(
                    values, 0.0, highest
                )
            else:
                row.setdefault(metric, {})[part] = interval(values)
        row["ended"] = dict(sorted(Counter(run["ended"] for run in runs).items()))
        row["notes"] = next((run["notes"] for run in runs if run["notes"]), [])
        return row


def row_name(row: Row) -> str:
    return (
        f"{row['requester']} ({point_text(row['point'])})"
        if row["point"]
        else str(row["requester"])
    )


def in_order(records: Iterable[Record]) -> list[Record]:
    return sorted(
        records, key=lambda record: (int(record["run"].split("-")[0]), record["replication"])
    )


def series_of(records: Iterable[Record]) -> list[Series]:
    found: dict[tuple[str, str], Series] = {}
    for record in in_order(records):
        for result in record.get("results", ()):
            key = (record["run"].split("-")[0], result["requester"])
            if key not in found:
                found[key] = Series(result["requester"], result["point"], record["world"])
            found[key].by_replication[record["replication"]] = result
    return list(found.values())


def summarise(name: str, seed: int, records: Sequence[Record]) -> dict[str, Any]:
    failed = [record for record in in_order(records) if "error" in record]
    return {
        "format": SUMMARY_FORMAT,
        "name": name,
        "seed": seed,
        "results": [series.row() for series in series_of(records)],
        "failures": [
            {key: record[key] for key in ("run", "requesters", "points", "replication", "error")}
            for record in failed
        ],
    }


def run_rows(records: Iterable[Record]) -> list[Row]:
    """One flat row for each requester of each run, all with the same keys."""
    rows: list[Row] = []
    for record in in_order(records):
        results = record.get("results") or [
            {"requester": name, "point": point, "ended": "failed", "metrics": {}}
            for name, point in zip(record["requesters"], record["points"], strict=True)
        ]
        for result in results:
            point = {
                f"point:{key}": value_text(value) if isinstance(value, list | dict) else value
                for key, value in result["point"].items()
            }
            rows.append(
                {
                    "format": SUMMARY_FORMAT,
                    "run": record["run"],
                    "requester": result["requester"],
                    "strategy": result.get("strategy"),
                    "replication": record["replication"],
                    "ended": result["ended"],
                    **point,
                    **result["metrics"],
                }
            )
    keys = list(dict.fromkeys(key for row in rows for key in row))
    columns = keys[:6] + sorted(keys[6:], key=lambda key: not key.startswith("point:"))
    return [{key: row.get(key) for key in columns} for row in rows]
