"""The results of an experiment, fresh or read back from its folder."""

import functools
import importlib.util
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from crowdsim.common.errors import InputError, quoted_list
from crowdsim.common.files import StrPath
from crowdsim.common.json_types import Document
from crowdsim.experiments.metrics import comparison
from crowdsim.experiments.metrics.run_record import RunRecord
from crowdsim.experiments.metrics.series import (
    SPEED,
    Series,
    SummaryRow,
    all_rows,
    full_point,
    row_name,
    series_of,
)
from crowdsim.experiments.metrics.summary import Summary
from crowdsim.experiments.results.stored_results import StoredResults, open_results
from crowdsim.presentation.chart_specs import in_altair
from crowdsim.presentation.experiments.tables import results_table
from crowdsim.presentation.table import Table

if TYPE_CHECKING:
    import altair


class Results:
    """What `crowdsim.run` and `crowdsim.load` return.

    The frames are polars, or pandas if `load` was asked for that. All but `runs` come from the
    event logs, and are read on first use.

    Attributes:
        summary: The content of summary.json.
        folder: Where the results are stored, or None.
    """

    def __init__(
        self,
        summary: Document,
        records: Sequence[RunRecord],
        folder: Path | None,
        *,
        pandas: bool = False,
    ) -> None:
        self.summary = summary
        self.folder = folder
        self.run_records = records
        self._pandas = pandas

    @functools.cached_property
    def series(self) -> list[Series]:
        """The runs' results by requester and sweep point."""
        return series_of(self.run_records)

    def row(self, requester: str, point: Mapping[str, Any] | None = None) -> Document:
        """The summary row of a requester; `point` gives enough swept values to single one out."""
        rows = all_rows(cast(Summary, self.summary))
        wanted = (point or {}).items()
        own = [row for row in rows if row["requester"] == requester]
        own = [row for row in own if (SPEED in full_point(row)) == (SPEED in (point or {}))] or own
        matching = [row for row in own if full_point(row) == (point or {})] or [
            row for row in own if all(item in full_point(row).items() for item in wanted)
        ]
        if len(matching) != 1:
            names = quoted_list(map(row_name, matching or rows))
            raise InputError(f"{len(matching)} results match; there are {names}")
        return cast(Document, matching[0])

    def difference(self, first: Document, second: Document) -> Document:
        """First row minus second in error, cost, answers and time, paired by replication."""
        pair = (self._series_of(cast(SummaryRow, row)) for row in (first, second))
        return dict(comparison.difference(*pair))

    def _series_of(self, row: SummaryRow) -> Series:
        for series in self.series:
            if (series.requester, series.point) == (row["requester"], full_point(row)):
                return series
        raise InputError(f"no runs of {row_name(row)} are stored")

    def _frame(self, table: str) -> Any:
        from crowdsim.experiments.logs.frames import frame

        polars_frame = frame(table, self.run_records, self.folder)
        return polars_frame.to_pandas() if self._pandas else polars_frame

    @functools.cached_property
    def runs(self) -> Any:
        """A row for each requester of each run, as in runs.csv."""
        return self._frame("runs")

    @functools.cached_property
    def assignments(self) -> Any:
        """A row for each assignment."""
        return self._frame("assignments")

    @functools.cached_property
    def tasks(self) -> Any:
        """A row for each run, requester and task, with its truth and final label."""
        return self._frame("tasks")

    @functools.cached_property
    def workers(self) -> Any:
        """A row for each run, requester and worker, with their work and pay."""
        return self._frame("workers")

    @functools.cached_property
    def recorded(self) -> Any:
        """A row for each call of `desk.record`."""
        return self._frame("recorded")

    @property
    def charts(self) -> "dict[str, altair.TopLevelMixin]":
        """The report's charts by name, as new Altair objects."""
        from crowdsim.presentation.experiments.report import report_charts

        return in_altair(report_charts(as_stored(self)))

    def __repr__(self) -> str:
        return results_table(all_rows(cast(Summary, self.summary))).plain()

    def _repr_html_(self) -> str:
        from crowdsim.presentation import notebook
        from crowdsim.presentation.experiments import report

        stored = as_stored(self)
        first, *others = report.report_listings(stored)
        parts: list[str | Table] = [
            *report.report_conclusion(stored),
            "",
            first.caption,
            first.table,
        ]
        # Without the folder there are no charts over time, for which long logs would be read.
        charts = report.report_charts(StoredResults(stored.summary, self.run_records, None))
        return notebook.as_html(parts, charts, listings=others)


def as_stored(source: StrPath | Results) -> StoredResults:
    """Results, or those in a folder, as the code inside takes them: with a typed summary."""
    if isinstance(source, Results):
        stored = StoredResults(cast(Summary, source.summary), source.run_records, source.folder)
        stored.series = source.series
        return stored
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            "expected a results folder, or what `run`, `stress` or `load` returned, but got "
            f"{'a dict' if isinstance(source, dict) else type(source).__name__}"
        )
    return as_stored(load(source))


def load(folder: StrPath, *, pandas: bool = False) -> Results:
    """Open a results folder. An unfinished one opens with the runs it has, and a warning."""
    folder = Path(folder)
    if pandas and not all(map(importlib.util.find_spec, ("pandas", "pyarrow"))):
        raise InputError("pandas frames need crowdsim's extra, as in pip install '.[pandas]'")
    stored = open_results(folder)
    return Results(dict(stored.summary), stored.run_records, folder, pandas=pandas)
