"""Auditing a results folder: every metric again from the logs, held against the summary."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from crowdsim.experiments.logs.reader import DamagedLog, LogReader, log_paths, run_of
from crowdsim.experiments.logs.recount import Recount
from crowdsim.experiments.metrics.run_metrics import HEADLINE, OCCASIONAL
from crowdsim.experiments.metrics.series import SummaryRow, all_rows, row_name, series_of
from crowdsim.experiments.metrics.waiting_times import WAITS
from crowdsim.experiments.results.stored_results import StoredResults
from crowdsim.experiments.runner import Progress

_CHECKED = (
    "replications",
    *HEADLINE,
    *OCCASIONAL,
    *WAITS,
    "classes",
    "groups",
    "crowds",
    "recorded",
    "ended",
)
#: Older summaries lack these.
_ADDED_LATER = ("guess_error", "crowds", "hourly_wage")


def check_against_logs(stored: StoredResults, progress: Progress | None) -> dict[str, Any]:
    digests = {record["run"]: record.get("log_sha256") for record in stored.run_records}
    paths = log_paths(stored.folder)
    records, differences = [], []
    for done, path in enumerate(paths):
        if progress:
            progress(done, len(paths))
        reader = LogReader(path)
        try:
            recount = Recount(reader)
            with reader.understood():
                if recount.heading and not recount.failed:
                    records.append(recount.record())
        except DamagedLog as damage:
            differences.append(str(damage))
            continue
        if digests.get(run_of(path)) not in (None, reader.sha256) and not reader.is_cut:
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
    theirs, ours = ({row_name(row): row for row in rows} for rows in (stored, recomputed))
    for name in dict.fromkeys([*theirs, *ours]):
        if name not in ours or name not in theirs:
            yield f"{name} is only in {'the summary' if name in theirs else 'the logs'}"
            continue
        keys = [key for key in _CHECKED if key in theirs[name] or key not in _ADDED_LATER]
        said, found = (
            dict(_leaves({key: row[key] for key in keys if key in row}))
            for row in (theirs[name], ours[name])
        )
        for path in dict.fromkeys([*said, *found]):
            if not _same(one := said.get(path), two := found.get(path)):
                yield f"{name}: {path} is {one} in the summary, {two} by the logs"


def _leaves(tree: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in tree.items():
        if isinstance(value, Mapping):
            yield from _leaves(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _same(one: object, two: object) -> bool:
    if isinstance(one, int | float) and isinstance(two, int | float):
        return math.isclose(one, two, rel_tol=1e-7, abs_tol=1e-9)
    return one == two
