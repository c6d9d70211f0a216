"""The rows of runs.csv, and of the frame `runs`: one for each requester of each run."""

from collections.abc import Iterable, Iterator

from crowdsim.common.json_types import Point
from crowdsim.common.text import value_text
from crowdsim.experiments.metrics.run_metrics import Metrics
from crowdsim.experiments.metrics.run_record import RunRecord, in_plan_order
from crowdsim.experiments.metrics.summary import SUMMARY_FORMAT

#: The values by column. The columns depend on what was swept and on which metrics there are.
RunsTableRow = dict[str, str | float | None]

_LEADING_COLUMNS = 6


def run_rows(records: Iterable[RunRecord]) -> list[RunsTableRow]:
    """The rows, all with the same columns: the run's names, then swept values, then metrics."""
    rows = [row for record in in_plan_order(records) for row in _rows_of(record)]
    keys = list(dict.fromkeys(key for row in rows for key in row))
    leading, others = keys[:_LEADING_COLUMNS], keys[_LEADING_COLUMNS:]
    columns = leading + sorted(others, key=lambda key: not key.startswith("point:"))
    return [{key: row.get(key) for key in columns} for row in rows]


def _rows_of(record: RunRecord) -> Iterator[RunsTableRow]:
    def row(
        requester: str, strategy: str | None, ended: str, point: Point, metrics: Metrics
    ) -> RunsTableRow:
        swept = {
            f"point:{key}": value_text(value) if isinstance(value, list | dict) else value
            for key, value in point.items()
        }
        return {
            "format": SUMMARY_FORMAT,
            "run": record["run"],
            "requester": requester,
            "strategy": strategy,
            "replication": record["replication"],
            "ended": ended,
            **swept,
            **metrics,
        }

    if results := record.get("results"):
        for result in results:
            requester, strategy = result["requester"], result["strategy"]
            yield row(requester, strategy, result["ended"], result["point"], result["metrics"])
    else:
        for requester, point in zip(record["requesters"], record["points"], strict=True):
            yield row(requester, None, "failed", point, {})
