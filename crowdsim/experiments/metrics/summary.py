"""From the records of runs to summary.json and runs.csv."""

from collections.abc import Iterable, Sequence
from typing import Any

from crowdsim.common.text import value_text
from crowdsim.experiments.metrics import comparison
from crowdsim.experiments.metrics.run_record import RunRecord
from crowdsim.experiments.metrics.series import SummaryRow, in_order, series_of

SUMMARY_FORMAT = 1


def summarise(
    name: str, seed: int, records: Sequence[RunRecord], target_error: float | None = None
) -> dict[str, Any]:
    series = series_of(records)
    worlds = comparison.by_world(series)
    failed = [record for record in in_order(records) if "error" in record]
    return {
        "format": SUMMARY_FORMAT,
        "name": name,
        "seed": seed,
        "results": [one.row() for one in series],
        "comparisons": [pair for world in worlds for pair in comparison.comparisons(world)],
        "target_error": target_error,
        "worlds": [
            {
                "world": world[0].world,
                "frontier": [one.key for one in comparison.frontier(world)],
                "at_target": None
                if target_error is None
                else comparison.at_target(world, target_error),
            }
            for world in worlds
        ],
        "failures": [
            {key: record[key] for key in ("run", "requesters", "points", "replication", "error")}
            for record in failed
        ],
    }


def run_rows(records: Iterable[RunRecord]) -> list[SummaryRow]:
    """One flat row for each requester of each run, all with the same keys."""
    rows: list[SummaryRow] = []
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
