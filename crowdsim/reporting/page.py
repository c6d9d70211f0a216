"""The report: one HTML page with its charts inline, no script and no outside resource."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import attrs

from crowdsim._version import __version__
from crowdsim.errors import InputError, unknown
from crowdsim.experiment import comparison
from crowdsim.experiment.series import row_name
from crowdsim.experiment.store import CHARTS, REPORT
from crowdsim.files import StrPath, make_folder, write_whole
from crowdsim.plugin.params import Bounds
from crowdsim.reporting import stress_report, tables
from crowdsim.reporting.charts import experiment_charts
from crowdsim.reporting.conclusion import conclusion
from crowdsim.reporting.drawing import Chart
from crowdsim.reporting.results import Results, load
from crowdsim.reporting.tables import Table
from crowdsim.text import printable

_CHART_FORMATS = ("svg", "png")
_MOST_ROWS = 500


@attrs.frozen
class Listing:
    """A table under its heading; a folded one opens on a click."""

    title: str
    caption: str
    table: Table
    folded: bool = False


def report(
    folder: StrPath, *, target_error: float | None = None, charts: Iterable[str] = ()
) -> Path:
    """Write FOLDER/report.html again, and its charts to FOLDER/charts as "svg" or "png" files.

    `target_error` replaces the one that the experiment was run with, in the report only.
    """
    formats = [charts] if isinstance(charts, str) else list(charts)
    for chart_format in formats:
        if chart_format not in _CHART_FORMATS:
            raise InputError(unknown("chart format", chart_format, _CHART_FORMATS))
    results = load(folder)
    if target_error is not None:
        Bounds(0, 1).check("--target-error", target_error)
        results.summary["target_error"] = target_error
    return write_report(results, formats)


def write_report(results: Results, formats: Sequence[str] = ()) -> Path:
    assert results.folder is not None
    summary = results.summary
    if "stress" in summary:
        lead = stress_report.verdict_lines(summary)
        charts, listings = list(stress_report.stress_charts(summary)), _stress_listings(summary)
    else:
        lead = conclusion(results)
        charts, listings = list(experiment_charts(results)), _listings(results)
    write_page(results.folder / REPORT, results.summary["name"], lead, charts, list(listings))
    save_charts(charts, results.folder / CHARTS, formats)
    return results.folder / REPORT


def save_charts(charts: Sequence[Chart], folder: Path, formats: Sequence[str]) -> None:
    for chart_format in formats:
        make_folder(folder)
        for chart in charts:
            image = chart.png() if chart_format == "png" else chart.svg().encode()
            write_whole(folder / f"{chart.name}.{chart_format}", image)


def write_page(
    path: Path,
    title: str,
    lead: Sequence[str],
    charts: Sequence[Chart],
    listings: Sequence[Listing],
) -> None:
    import jinja2

    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["text"] = printable
    template = environment.from_string(Path(__file__).with_name("page.html").read_text("utf-8"))
    page = template.render(
        title=title,
        lead=lead,
        charts=charts,
        listings=listings,
        most_rows=_MOST_ROWS,
        version=__version__,
    )
    write_whole(path, page.encode())


def _listings(results: Results) -> Iterator[Listing]:
    summary, rows = results.summary, results.summary["results"]
    logless = not (results.folder and any(results.folder.glob("events/*")))
    yield Listing(
        "All results",
        "Means over replications, with 95% intervals."
        + " There are no event logs, so the charts over time are left out." * logless,
        tables.results_table(rows, tables.interval_text),
    )
    if (target := summary.get("target_error")) is not None:
        worlds = comparison.by_world(results._series)
        yield Listing(
            f"Cost at {tables.percent(target)} error",
            "Read off the line between each policy's two settings around the target.",
            tables.target_table([(w[0].world, comparison.at_target(w, target)) for w in worlds]),
        )
    if summary.get("comparisons"):
        caption = (
            "First minus second, paired by replication. No allowance is made for their number."
        )
        yield Listing("Differences", caption, tables.comparison_table(summary["comparisons"]), True)
    yield Listing("By class", "Over the tasks with a known truth.", tables.class_table(rows), True)
    yield Listing("Gold and blocks", "", tables.screening_table(rows), True)
    notes = [[row_name(row), note] for row in rows for note in row["notes"]]
    notes += [[failure["run"], failure["error"]] for failure in summary.get("failures", [])]
    if notes:
        caption = "Failed runs, and notes from the first replication that had any."
        yield Listing("Notes", caption, Table(["result", "note"], notes, names=2))


def _stress_listings(summary: dict[str, Any]) -> Iterator[Listing]:
    found = summary["stress"]
    yield Listing(
        "Breakdown points",
        f"The least share tried that takes mean error past {tables.percent(found['max_error'])}.",
        stress_report.breakdown_table(found["policies"]),
    )
    yield Listing("All results", "", stress_report.stress_table(summary["results"]))
