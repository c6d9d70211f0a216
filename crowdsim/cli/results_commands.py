"""The commands that read a results folder: `analyze`, `report` and `export`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, cast

import typer

import crowdsim
from crowdsim.cli import options
from crowdsim.cli.output import print_json, say, show
from crowdsim.cli.progress import working

if TYPE_CHECKING:
    from crowdsim.experiments.logs.analysis import LogCheck
    from crowdsim.experiments.logs.task_history import TaskHistory


def analyze(
    folder: options.Folder,
    task: Annotated[
        str | None,
        typer.Option(metavar="ID", help="Instead, show who answered this task, and how."),
    ] = None,
    requester: Annotated[
        str | None, typer.Option(metavar="NAME", help="With --task: show only this requester.")
    ] = None,
    replication: Annotated[
        int, typer.Option(metavar="N", help="With --task: the replication, counted from 0.")
    ] = 0,
    as_json: options.Json = False,
) -> None:
    """Check a results folder against its event logs.

    Every metric is computed again from the logs, and compared with summary.json. The exit status
    is 1 if they differ.
    """
    from crowdsim.presentation.experiments import printed_results

    if task is not None:
        with working("reading"):
            histories = crowdsim.task_history(
                folder, task, requester=requester, replication=replication
            )
        if as_json:
            print_json({"format": 1, "histories": histories})
        else:
            show(
                cast("list[TaskHistory]", histories),
                printed_results.task_history_parts,
                as_json=False,
            )
        return
    with working("logs") as progress:
        check = cast("LogCheck", crowdsim.analyze(folder, progress=progress))
    show(check, printed_results.log_check_parts, as_json)
    if not check["agrees"]:
        raise typer.Exit(1)


def report(
    folder: options.Folder,
    target_error: options.TargetError = None,
    charts: Annotated[
        list[str] | None,
        typer.Option(metavar="svg|png", help="Also save each chart as a file in DIR/charts."),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Write a results folder's report.html again."""
    from crowdsim.api.report import write_report_files

    formats = [name.lower() for name in options.split_lists(charts)]
    with working("drawing"):
        written = write_report_files(folder, target_error, formats)
    _show_written(written, as_json)


def export(
    folder: options.Folder,
    file_format: Annotated[
        str, typer.Option("--format", metavar="parquet|csv", help="The file format.")
    ] = "parquet",
    out: Annotated[
        Path | None,
        typer.Option("--out", "-o", metavar="DIR", help="Where to write. [default: DIR/export]"),
    ] = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Save results as Parquet or CSV tables.

    There is one table each for the runs, the assignments, the tasks and the workers.
    """
    with working("exporting"):
        written = crowdsim.export(folder, format=file_format, out=out, overwrite=overwrite)
    _show_written(written, as_json)


def _show_written(paths: list[Path], as_json: bool) -> None:
    if as_json:
        print_json({"format": 1, "written": list(map(str, paths))})
    else:
        say(*(f"Wrote {path}" for path in paths))
