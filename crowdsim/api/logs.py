"""The functions that read an experiment's event logs: `analyze`, `export` and `task_history`."""

from pathlib import Path

from crowdsim.api.results import Results, as_stored
from crowdsim.common.errors import InputError, unknown
from crowdsim.common.files import StrPath
from crowdsim.common.json_types import Document
from crowdsim.experiments.logs.analysis import check_against_logs
from crowdsim.experiments.logs.task_history import read_task_histories
from crowdsim.experiments.runner import Progress


def analyze(folder: StrPath | Results, *, progress: Progress | None = None) -> Document:
    """Recompute every metric from the event logs alone, and compare with the stored summary.

    Returns `results` rows as in the summary, `agrees`, and `differences` in words. A log's digest
    is checked too, so a changed line is noticed even where it moves no metric.
    """
    return dict(check_against_logs(as_stored(folder), progress))


def export(
    folder: StrPath | Results,
    *,
    format: str = "parquet",
    out: StrPath | None = None,
    overwrite: bool = False,
) -> list[Path]:
    """Write runs, assignments, tasks and workers to `out`, by default FOLDER/export.

    Results that have no folder have only their runs. Those go to a new folder in `results`.
    """
    # Imported here, because it loads polars.
    from crowdsim.experiments.logs.export import FORMATS, export_frames

    if format not in FORMATS:
        raise InputError(unknown("format", format, FORMATS))
    return export_frames(as_stored(folder), format, out, overwrite=overwrite)


def task_history(
    folder: StrPath | Results,
    task: str | int,
    *,
    requester: str | None = None,
    replication: int = 0,
) -> list[Document]:
    """The task's assignments and decisions, for each requester and sweep point."""
    path = folder.folder if isinstance(folder, Results) else Path(folder)
    return list(map(dict, read_task_histories(path, str(task), requester, replication)))
