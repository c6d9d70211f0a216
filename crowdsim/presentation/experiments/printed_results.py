"""What the commands `run`, `validate` and `analyze` print."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from crowdsim.common.text import counted, size_text
from crowdsim.experiments.logs.analysis import LogCheck
from crowdsim.experiments.logs.task_history import TaskHistory
from crowdsim.experiments.metrics.series import SummaryRow, row_name
from crowdsim.experiments.results.file_names import REPORT
from crowdsim.experiments.results.stored_results import StoredResults
from crowdsim.experiments.runs.scenario_validation import ValidScenario
from crowdsim.presentation.experiments import tables
from crowdsim.presentation.experiments.conclusion import conclusion
from crowdsim.presentation.line_wrapping import wrapped
from crowdsim.presentation.phrases import Parts

_NOTES_SHOWN, _RECORDED_SHOWN, _DIFFERENCES_SHOWN = 5, 8, 20
_MEMORY_WORTH_MENTIONING = 2**28


def run_parts(results: StoredResults) -> Parts:
    """An experiment's tables and notes, and then its conclusion."""
    yield from _tables_and_notes(results.summary["results"])
    yield ""
    for line in conclusion(results):
        yield from wrapped(line, "", "  ")


def _tables_and_notes(rows: Sequence[SummaryRow]) -> Parts:
    if rows:
        table, constant_columns = tables.brief_results(rows)
        yield table
        if constant_columns:
            yield " ".join(constant_columns)
    for table in (
        tables.waiting_table(rows),
        tables.mistake_table(rows),
        tables.crowd_table(rows),
        tables.recorded_table(rows, _RECORDED_SHOWN),
    ):
        if table.rows:
            yield from ("", table)
    if any(len(row.get("recorded", ())) > _RECORDED_SHOWN for row in rows):
        yield "summary.json has the other recorded numbers."
    every = tables.note_lines(rows)
    if notes := every if len(every) <= _NOTES_SHOWN else tables.distinct_notes(rows):
        more = f"; summary.json has {len(every) - len(notes):,} more like these"
        yield ""
        yield f"Notes (with numbers from one replication{more * (len(notes) < len(every))}):"
        for name, note in notes:
            yield from wrapped(f"{name}: {note}", "  ", "    ")


def validation_lines(scenario: str, valid: ValidScenario) -> Iterator[str]:
    runs, settings = counted(valid["runs"], "run"), counted(valid["markets"], "setting")
    replications = counted(valid["replications"], "replication")
    yield f"{scenario} is valid. It has {runs}: {replications} of {settings}."
    if valid["least_memory"] > _MEMORY_WORTH_MENTIONING:
        yield f"Its largest run needs at least {size_text(valid['least_memory'])} of memory."


def log_check_parts(check: LogCheck) -> Parts:
    """The results that the logs give, and whether the summary agrees with them."""
    yield from _tables_and_notes(check["results"])
    yield ""
    if differences := check["differences"]:
        yield f"The summary differs from the logs in {counted(len(differences), 'place')}:"
        yield from (f"  {difference}" for difference in differences[:_DIFFERENCES_SHOWN])
    else:
        logs = counted(check["logs"], "log")
        yield f"Every metric recomputed from {logs} agrees with the summary."


def task_history_parts(histories: Sequence[TaskHistory]) -> Parts:
    for history in histories:
        yield f"{row_name(history)}: task {history['task']}, truth {history['truth'] or 'none'}"
        yield tables.history_table(history["events"])
        label, why = history["label"] or "none", history["why"] or "the log ends"
        yield from (f"Final label: {label}. Work on it stopped because {why}.", "")


def results_location(out: Path) -> str:
    """The line that says where the results are."""
    has_report = (out / REPORT).exists()
    return f"Results are in {out}" + f", with charts in {REPORT}" * has_report
