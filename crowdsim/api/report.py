"""`crowdsim.report`, which writes the HTML report of finished results, and their charts."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from crowdsim.api.results import Results, as_stored
from crowdsim.common.errors import CrowdsimError, InputError, unknown
from crowdsim.common.files import StrPath, prepare_output, write_atomically
from crowdsim.common.parameters import Bounds
from crowdsim.common.system.event_loops import run_trio
from crowdsim.experiments.metrics.summary import Summary
from crowdsim.experiments.results.file_names import LOGS, RECORDS, REPORT, SUMMARY, run_files
from crowdsim.experiments.results.store import default_folder
from crowdsim.experiments.results.stored_results import StoredResults
from crowdsim.presentation.experiments.report import page_content, write_report
from crowdsim.presentation.html_page import chart_files, render_page

_CHART_FORMATS = ("svg", "png")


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
    return write_report_files(folder, target_error, charts, out, overwrite=overwrite)[0]


def write_report_files(
    source: StrPath | Results,
    target_error: float | None,
    charts: Iterable[str],
    out: StrPath | None = None,
    *,
    overwrite: bool = False,
) -> list[Path]:
    """Do what `report` does, and give every file that was written, the page first."""
    formats = list(dict.fromkeys([charts] if isinstance(charts, str) else charts))
    for chart_format in formats:
        if chart_format not in _CHART_FORMATS:
            raise InputError(unknown("chart format", chart_format, _CHART_FORMATS))
    results = as_stored(source)
    if target_error is not None:
        Bounds(0, 1).check("--target-error", target_error)
        summary: Summary = {**results.summary, "target_error": target_error}
        results = StoredResults(summary, results.run_records, results.folder)
    if out is None and results.folder is None:
        out = default_folder(f"{results.summary['name']}-report", reuse=False) / REPORT
    if out is None:
        written, missing = run_trio(lambda: write_report(results, formats))
    else:
        written, missing = _write_elsewhere(results, Path(out), formats, overwrite=overwrite)
    if missing and formats:
        raise CrowdsimError(f"{written[0]} is written, but not every chart could be saved")
    return written


def _write_elsewhere(
    results: StoredResults, out: Path, formats: Sequence[str], *, overwrite: bool
) -> tuple[list[Path], list[str]]:
    """Write the page to `out`, with its charts beside it.

    Outside a results folder there is no inventory, so the user says what may be replaced.
    """
    folder = results.folder
    inputs = (
        [folder / SUMMARY, *run_files(folder, RECORDS), *run_files(folder, LOGS)] if folder else []
    )
    prepare_output(out, overwrite=overwrite, inputs=inputs)
    page, pictures, missing = run_trio(lambda: render_page(*page_content(results), formats))
    files = {out: page.encode()}
    for name, image in chart_files(pictures, formats).items():
        files[prepare_output(out.parent / name, overwrite=overwrite)] = image
    for path, content in files.items():
        write_atomically(path, content)
    return list(files), missing
