"""The report: one HTML page with its charts inline, no script and no outside resource."""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import attrs

from crowdsim._version import __version__
from crowdsim.errors import CrowdsimError, InputError, unknown
from crowdsim.experiment import comparison
from crowdsim.experiment.inventory import Inventory
from crowdsim.experiment.layout import CHARTS, LOGS, RECORDS, REPORT, SUMMARY, run_files
from crowdsim.experiment.series import all_rows
from crowdsim.experiment.store import default_folder
from crowdsim.files import StrPath, claim, write_whole
from crowdsim.plugin.params import Bounds
from crowdsim.reporting import defence_report, stress_report, tables
from crowdsim.reporting.charts import experiment_charts
from crowdsim.reporting.conclusion import conclusion
from crowdsim.reporting.drawing import Chart
from crowdsim.reporting.rendering import Picture, draw
from crowdsim.reporting.results import Results, opened
from crowdsim.reporting.tables import Table
from crowdsim.system.loops import run_trio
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
    folder: StrPath | Results,
    *,
    target_error: float | None = None,
    charts: Iterable[str] = (),
    out: StrPath | None = None,
    overwrite: bool = False,
) -> Path:
    """Write the report of some results, or of the folder that holds them, and return its path.

    Args:
        target_error: Replaces the one that the experiment was run with, in the report only.
        charts: Also save each chart as "svg" or "png", in a folder `charts` beside the page.
        out: The page's file. By default it is report.html in the results' folder or, if they
            have none, in a new folder in `results`.
        overwrite: Replace `out`, and the charts beside it, if they exist.
    """
    return write_again(folder, target_error, charts, out, overwrite=overwrite)[0]


def write_again(
    source: StrPath | Results,
    target_error: float | None,
    charts: Iterable[str],
    out: StrPath | None = None,
    *,
    overwrite: bool = False,
) -> list[Path]:
    """`report`, giving every file that it wrote."""
    formats = list(dict.fromkeys([charts] if isinstance(charts, str) else charts))
    for chart_format in formats:
        if chart_format not in _CHART_FORMATS:
            raise InputError(unknown("chart format", chart_format, _CHART_FORMATS))
    results = opened(source)
    if target_error is not None:
        Bounds(0, 1).check("--target-error", target_error)
        summary = {**results.summary, "target_error": target_error}
        results = Results(summary, results.run_records, results.folder)
    if out is None and results.folder is None:
        out = default_folder(f"{results.summary['name']}-report", reuse=False) / REPORT
    if out is None:
        written, missing = run_trio(lambda: write_report(results, formats))
    else:
        written, missing = _write_elsewhere(results, Path(out), formats, overwrite=overwrite)
    if missing and formats:
        raise CrowdsimError(f"{written[0]} is written, but not every chart could be saved")
    return written


def lead_of(results: Results) -> list[str]:
    summary = results.summary
    if "stress" in summary:
        return [*stress_report.verdict_lines(summary), *defence_report.advice(summary["stress"])]
    return conclusion(results)


def charts_of(results: Results) -> Iterator[Chart]:
    if "stress" in results.summary:
        return stress_report.stress_charts(results.summary)
    return experiment_charts(results)


def listings_of(results: Results) -> list[Listing]:
    return list((_stress_listings if "stress" in results.summary else _listings)(results))


def _content(results: Results) -> tuple[str, list[str], Iterator[Chart], list[Listing]]:
    return results.summary["name"], lead_of(results), charts_of(results), listings_of(results)


async def write_report(
    results: Results, formats: Sequence[str] = ()
) -> tuple[list[Path], list[str]]:
    assert results.folder is not None
    return await write_page(results.folder, *_content(results), formats)


def _write_elsewhere(
    results: Results, out: Path, formats: Sequence[str], *, overwrite: bool
) -> tuple[list[Path], list[str]]:
    """Outside a results folder there is no inventory, so the user says what may be replaced."""
    home = results.folder
    inputs = [home / SUMMARY, *run_files(home, RECORDS), *run_files(home, LOGS)] if home else []
    claim(out, overwrite=overwrite, inputs=inputs)
    page, pictures, missing = run_trio(lambda: render_page(*_content(results), formats))
    files = {out: page.encode()}
    for name, image in _chart_files(pictures, formats).items():
        files[claim(out.parent / name, overwrite=overwrite)] = image
    for path, content in files.items():
        write_whole(path, content)
    return list(files), missing


def _chart_files(pictures: Sequence[Picture], formats: Sequence[str]) -> dict[str, bytes]:
    return {
        f"{CHARTS}/{picture.chart.name}.{chart_format}": picture.images[chart_format]
        for chart_format in formats
        for picture in pictures
    }


async def write_page(
    folder: Path,
    title: str,
    lead: Sequence[str],
    charts: Iterable[Chart],
    listings: Sequence[Listing],
    formats: Sequence[str] = (),
) -> tuple[list[Path], list[str]]:
    """Write the page, and its charts in `formats`. Gives the files, and why charts are missing."""
    page, pictures, missing = await render_page(title, lead, charts, listings, formats)
    inventory, files = Inventory(folder), {REPORT: page.encode(), **_chart_files(pictures, formats)}
    inventory.check_free(files)
    return [inventory.write(name, content) for name, content in files.items()], missing


async def render_page(
    title: str,
    lead: Sequence[str],
    charts: Iterable[Chart],
    listings: Sequence[Listing],
    formats: Sequence[str] = (),
) -> tuple[str, list[Picture], list[str]]:
    """The page, its charts, and why any are missing."""
    pictures, missing = await draw(charts, formats)
    page = filled(
        "page.html",
        title=title,
        lead=lead,
        pictures=pictures,
        missing=missing,
        listings=listings,
        most_rows=_MOST_ROWS,
        version=__version__,
    )
    for line in missing:
        warnings.warn(line, stacklevel=2)
    return page, pictures, missing


def filled(template: str, **values: object) -> str:
    """One of the templates beside this file. Every value is escaped."""
    import jinja2

    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["text"] = printable
    source = Path(__file__).with_name(template).read_text("utf-8")
    return environment.from_string(source).render(values)


def _listings(results: Results) -> Iterator[Listing]:
    summary, rows = results.summary, results.summary["results"]
    logless = not (results.folder and run_files(results.folder, LOGS))
    yield Listing(
        "All results",
        "Each figure is a mean over the replications, with its 95% confidence interval."
        + " There are no event logs, so the charts over time are left out." * logless,
        tables.results_table(rows, tables.interval_text),
    )
    if (target := summary.get("target_error")) is not None:
        worlds = comparison.by_world(results.series)
        yield Listing(
            f"Cost at {tables.percent(target)} error",
            "Each cost is interpolated between the policy's settings just above and just below "
            "the target. If even its cheapest setting reaches the target, the cost is an upper "
            "bound.",
            tables.target_table([(w[0].world, comparison.at_target(w, target)) for w in worlds]),
        )
    if (waiting := tables.waiting_table(rows)).rows:
        caption = (
            "A task waits from its arrival until its first label. The backlog is the number of "
            "waiting tasks. A task is revised if its final label differs from its first."
        )
        yield Listing("Waiting", caption, waiting)
    if (mistakes := tables.mistake_table(rows)).rows:
        yield Listing(
            "Size of the mistakes", "A task with no label counts as the worst mistake.", mistakes
        )
    if (crowds := tables.crowd_table(rows)).rows:
        yield Listing("By crowd", "The share of the tasks that each crowd answered.", crowds, True)
    if summary.get("comparisons"):
        caption = (
            "The first result minus the second, paired by replication. The intervals are not "
            "corrected for multiple comparisons."
        )
        yield Listing("Differences", caption, tables.comparison_table(summary["comparisons"]), True)
    if (recorded := tables.recorded_table(rows)).rows:
        yield Listing("Recorded", "The numbers that the strategies chose to record.", recorded)
    caption = "Measured on the tasks whose true label is known."
    yield Listing("By class", caption, tables.class_table(rows), True)
    yield Listing("Gold tasks and blocked workers", "", tables.screening_table(rows), True)
    yield from _notes(results)


def _notes(results: Results) -> Iterator[Listing]:
    notes = tables.note_lines([one.row() for one in results.series])
    notes += [(failure["run"], failure["error"]) for failure in results.summary.get("failures", [])]
    if notes:
        caption = "Notes and failed runs. A note's numbers are from its first replication."
        yield Listing("Notes", caption, Table(["result", "note"], notes, names=2))


def _stress_listings(results: Results) -> Iterator[Listing]:
    found = results.summary["stress"]
    yield Listing(
        "Breakdown points",
        "The smallest share of cheating accounts, of those tried, that pushes the mean error above "
        f"{tables.percent(found['max_error'])}. A dash means that none did.",
        stress_report.breakdown_table(found["policies"]),
    )
    if tried := found.get("defences"):
        yield Listing("Defences", defence_report.caption(tried), defence_report.table(tried))
    yield Listing("All results", "", stress_report.stress_table(all_rows(results.summary)))
    yield from (attrs.evolve(notes, folded=True) for notes in _notes(results))
