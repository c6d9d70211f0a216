"""A job's status as an HTML page: its progress, its chart and its tables."""

from collections.abc import Iterator
from pathlib import Path

from crowdsim.common.files import write_atomically
from crowdsim.common.system.event_loops import run_trio
from crowdsim.presentation.html_page import TableSection, render_page
from crowdsim.presentation.real_jobs.status_charts import status_charts
from crowdsim.presentation.real_jobs.status_sentences import (
    about_doubtful,
    crowds_table,
    doubtful_table,
    progress_sentences,
    rounds_table,
)
from crowdsim.presentation.real_jobs.worker_sentences import (
    HELD_BACK,
    about_the_list,
    rules_table,
    workers_table,
)
from crowdsim.real_jobs.file_names import STATUS_PAGE
from crowdsim.real_jobs.status import JobStatus


def write_status_page(folder: Path, status: JobStatus) -> Path:
    """Write the page into the job's folder, and return its path."""
    charts = status_charts(status)
    title, lead = f"Job {folder.absolute().name}", list(progress_sentences(status))
    page, _, _ = run_trio(lambda: render_page(title, lead, charts, list(_listings(status))))
    write_atomically(folder / STATUS_PAGE, page.encode())
    return folder / STATUS_PAGE


def _listings(status: JobStatus) -> Iterator[TableSection]:
    """The page's tables, each with its title and its explanation."""
    if status["by_round"] and not status["live"]:
        yield TableSection(
            "Rounds",
            "Each round sends out one batch. A row of a batch asks one crowd about one task.",
            rounds_table(status),
        )
    if len(status["by_crowd"]) > 1:
        yield TableSection(
            "Crowds", "The figures include answers to gold tasks.", crowds_table(status)
        )
    if status["listed"]:
        yield TableSection(
            "Workers whom the policy would stop using",
            about_the_list(status["usual_agreement"]),
            workers_table(status["listed"]),
        )
    if status["held_back"]:
        yield TableSection("Admission rules", HELD_BACK, rules_table(status["held_back"]))
    if status["doubtful"]:
        has_more = status["doubtful_tasks"] > len(status["doubtful"])
        more = " `crowdsim job labels` writes them all." if has_more else ""
        yield TableSection(
            "Labels with low confidence",
            about_doubtful(status) + more,
            doubtful_table(status["doubtful"]),
        )
