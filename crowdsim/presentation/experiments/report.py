"""What goes into the report of an experiment or a stress test: conclusion, charts and tables."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import attrs

from crowdsim.common.number_formats import interval_text, percent
from crowdsim.experiments.metrics import comparison
from crowdsim.experiments.results.file_names import LOGS, run_files
from crowdsim.experiments.results.stored_results import StoredResults
from crowdsim.experiments.stress.findings import StressSummary, all_stress_rows, is_stress_summary
from crowdsim.presentation.chart_specs import Chart
from crowdsim.presentation.experiments import tables
from crowdsim.presentation.experiments.charts import experiment_charts
from crowdsim.presentation.experiments.conclusion import conclusion
from crowdsim.presentation.html_page import TableSection, write_page
from crowdsim.presentation.stress import defences
from crowdsim.presentation.stress.charts import stress_charts
from crowdsim.presentation.stress.tables import breakdown_table, stress_table
from crowdsim.presentation.stress.verdicts import verdict_lines
from crowdsim.presentation.table import Table


def report_conclusion(results: StoredResults) -> list[str]:
    if is_stress_summary(summary := results.summary):
        return [*verdict_lines(summary), *defences.advice(summary["stress"])]
    return conclusion(results)


def report_charts(results: StoredResults) -> Iterator[Chart]:
    if is_stress_summary(summary := results.summary):
        return stress_charts(summary)
    return experiment_charts(results)


def report_listings(results: StoredResults) -> list[TableSection]:
    """The report's tables, each under its heading. The first is the main one."""
    notes = _note_listings(results)
    if is_stress_summary(summary := results.summary):
        return [*_stress_listings(summary), *(attrs.evolve(note, folded=True) for note in notes)]
    return [*_experiment_listings(results), *notes]


def page_content(
    results: StoredResults,
) -> tuple[str, list[str], Iterator[Chart], list[TableSection]]:
    """The title, conclusion, charts and tables, as `render_page` takes them."""
    return (
        results.summary["name"],
        report_conclusion(results),
        report_charts(results),
        report_listings(results),
    )


async def write_report(
    results: StoredResults, formats: Sequence[str] = ()
) -> tuple[list[Path], list[str]]:
    """Write report.html in the results' folder. Gives the files, and why charts are missing."""
    assert results.folder is not None
    return await write_page(results.folder, *page_content(results), formats)


def _experiment_listings(results: StoredResults) -> Iterator[TableSection]:
    summary, rows = results.summary, results.summary["results"]
    logless = not (results.folder and run_files(results.folder, LOGS))
    yield TableSection(
        "All results",
        "Each figure is a mean over the replications, with its 95% confidence interval."
        + " There are no event logs, so the charts over time are left out." * logless,
        tables.results_table(rows, interval_text),
    )
    if (target := summary.get("target_error")) is not None:
        worlds = comparison.by_world(results.series)
        rankings = [(world[0].world, comparison.at_target(world, target)) for world in worlds]
        yield TableSection(
            f"Cost at {percent(target)} error",
            "Each cost is interpolated between the policy's settings just above and just below "
            "the target. If even its cheapest setting reaches the target, the cost is an upper "
            "bound.",
            tables.target_table(rankings),
        )
    if (waiting := tables.waiting_table(rows)).rows:
        caption = (
            "A task waits from its arrival until its first label. The backlog is the number of "
            "waiting tasks. A task is revised if its final label differs from its first."
        )
        yield TableSection("Waiting", caption, waiting)
    if (mistakes := tables.mistake_table(rows)).rows:
        yield TableSection(
            "Size of the mistakes", "A task with no label counts as the worst mistake.", mistakes
        )
    if (crowds := tables.crowd_table(rows)).rows:
        yield TableSection(
            "By crowd", "The share of the tasks that each crowd answered.", crowds, folded=True
        )
    if summary.get("comparisons"):
        caption = (
            "The first result minus the second, paired by replication. The intervals are not "
            "corrected for multiple comparisons."
        )
        yield TableSection(
            "Differences", caption, tables.comparison_table(summary["comparisons"]), folded=True
        )
    if (recorded := tables.recorded_table(rows)).rows:
        yield TableSection("Recorded", "The numbers that the strategies chose to record.", recorded)
    caption = "Measured on the tasks whose true label is known."
    yield TableSection("By class", caption, tables.class_table(rows), folded=True)
    yield TableSection(
        "Gold tasks and blocked workers", "", tables.gold_and_blocking_table(rows), folded=True
    )


def _note_listings(results: StoredResults) -> Iterator[TableSection]:
    notes = tables.note_lines([series.row() for series in results.series])
    notes += [(failure["run"], failure["error"]) for failure in results.summary.get("failures", [])]
    if notes:
        caption = "Notes and failed runs. A note's numbers are from its first replication."
        yield TableSection("Notes", caption, Table(["result", "note"], notes, names=2))


def _stress_listings(summary: StressSummary) -> Iterator[TableSection]:
    findings = summary["stress"]
    yield TableSection(
        "Breakdown points",
        "The smallest share of cheating accounts, of those tried, that pushes the mean error above "
        f"{percent(findings['max_error'])}. A dash means that none did.",
        breakdown_table(findings["policies"]),
    )
    if tried := findings.get("defences"):
        yield TableSection("Defences", defences.caption(tried), defences.table(tried))
    yield TableSection("All results", "", stress_table(all_stress_rows(summary)))
