"""The results of an experiment as plain data, and opening them again from their folder."""

import functools
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import cast

from crowdsim.common.errors import InputError
from crowdsim.common.json_files import read_json
from crowdsim.experiments.metrics.run_record import RunRecord
from crowdsim.experiments.metrics.series import Series, series_of
from crowdsim.experiments.metrics.summary import SUMMARY_FORMAT, Summary, summarise
from crowdsim.experiments.results.file_names import MANIFEST, SUMMARY
from crowdsim.experiments.results.manifest import read_manifest
from crowdsim.experiments.results.store import read_records


class StoredResults:
    """An experiment's summary and run records, with the folder that holds them if there is one.

    It is what the code inside works on. Users get a `Results`, which adds frames and charts.
    """

    def __init__(self, summary: Summary, records: Sequence[RunRecord], folder: Path | None) -> None:
        self.summary = summary
        self.folder = folder
        self.run_records = records

    @functools.cached_property
    def series(self) -> list[Series]:
        """The runs' results by requester and sweep point, for crowdsim's own reports."""
        return series_of(self.run_records)


def open_results(folder: Path) -> StoredResults:
    """Read a results folder. An unfinished one gives the runs that it has, and a warning."""
    if not (folder / SUMMARY).exists() and not (folder / MANIFEST).exists():
        raise InputError(f"{folder}: holds no crowdsim results (there is no {SUMMARY})")
    records = read_records(folder)
    if (folder / SUMMARY).exists():
        stored = read_json(folder / SUMMARY, SUMMARY_FORMAT, "results", "name", "failures")
        return StoredResults(cast(Summary, stored), records, folder)
    manifest = read_manifest(folder)
    warnings.warn(
        f"{folder} is unfinished, with {len(records):,} of {manifest['runs']:,} runs; "
        "--resume does the rest",
        stacklevel=3,  # The caller of `crowdsim.load`.
    )
    return StoredResults(summarise(manifest["name"], manifest["seed"], records), records, folder)
