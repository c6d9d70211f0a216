"""`analyze`: computing every metric again from the logs, to check the stored summary."""

import math
from collections.abc import Iterator, Mapping
from typing import TypedDict

from crowdsim.experiments.logs.logged_run import LoggedRun
from crowdsim.experiments.logs.reader import DamagedLog, LogReader, log_paths, run_id_of
from crowdsim.experiments.metrics.run_metrics import METRICS_OF_EVERY_RUN, MISTAKE_METRICS
from crowdsim.experiments.metrics.series import SummaryRow, all_rows, row_name, series_of
from crowdsim.experiments.metrics.waiting_times import WAIT_METRICS
from crowdsim.experiments.results.stored_results import StoredResults
from crowdsim.experiments.runner import Progress

_CHECKED = (
    "replications",
    *METRICS_OF_EVERY_RUN,
    *MISTAKE_METRICS,
    *WAIT_METRICS,
    "classes",
    "groups",
    "crowds",
    "recorded",
    "ended",
)
#: The summaries of older releases lack these.
_ADDED_LATER = ("guess_error", "crowds", "hourly_wage")


class LogCheck(TypedDict):
    """What `crowdsim.analyze` returns."""

    format: int
    agrees: bool
    #: The number of logs that were read.
    logs: int
    #: In words, each place where the logs are damaged or contradict the summary.
    differences: list[str]
    #: The summary's rows, as the logs give them.
    results: list[SummaryRow]


def check_against_logs(stored: StoredResults, progress: Progress | None) -> LogCheck:
    digests = {record["run"]: record.get("log_sha256") for record in stored.run_records}
    paths = log_paths(stored.folder)
    records, differences = [], []
    for done, path in enumerate(paths):
        if progress:
            progress(done, len(paths))
        reader = LogReader(path)
        try:
            logged = LoggedRun(reader)
            with reader.blaming_line():
                if record := logged.record():
                    records.append(record)
        except DamagedLog as damage:
            differences.append(str(damage))
            continue
        if digests.get(run_id_of(path)) not in (None, reader.sha256) and not reader.is_cut:
            differences.append(f"{path} differs from the log that was written: its digest changed")
    rows = [series.row() for series in series_of(records)]
    differences += _differences(all_rows(stored.summary), rows)
    return {
        "format": 1,
        "agrees": not differences,
        "logs": len(paths),
        "differences": differences,
        "results": rows,
    }


def _differences(stored: list[SummaryRow], recomputed: list[SummaryRow]) -> Iterator[str]:
    in_summary, in_logs = ({row_name(row): row for row in rows} for rows in (stored, recomputed))
    for name in dict.fromkeys([*in_summary, *in_logs]):
        if name not in in_logs or name not in in_summary:
            yield f"{name} is only in {'the summary' if name in in_summary else 'the logs'}"
            continue
        keys = [key for key in _CHECKED if key in in_summary[name] or key not in _ADDED_LATER]
        claimed, counted = _figures(in_summary[name], keys), _figures(in_logs[name], keys)
        for path in dict.fromkeys([*claimed, *counted]):
            if not _same(first := claimed.get(path), second := counted.get(path)):
                yield f"{name}: {path} is {first} in the summary, {second} by the logs"


def _figures(row: Mapping[str, object], keys: list[str]) -> dict[str, object]:
    """The figures under these keys of a row, by dotted paths such as "cost.mean"."""
    return dict(_leaves({key: row[key] for key in keys if key in row}))


def _leaves(tree: Mapping[str, object], prefix: str = "") -> Iterator[tuple[str, object]]:
    for key, value in tree.items():
        if isinstance(value, Mapping):
            yield from _leaves(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _same(first: object, second: object) -> bool:
    if isinstance(first, int | float) and isinstance(second, int | float):
        return math.isclose(first, second, rel_tol=1e-7, abs_tol=1e-9)
    return first == second
