"""The commands that read a results folder: `analyze`, `report` and `export`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import crowdsim
from crowdsim.cli import options
from crowdsim.cli.output import print_json, print_table, say
from crowdsim.cli.progress import working
from crowdsim.cli.run_commands import show_results
from crowdsim.common.text import counted

_DIFFERENCES_SHOWN = 20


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
    if task is not None:
        with working("reading"):
            histories = crowdsim.task_history(
                folder, task, requester=requester, replication=replication
            )
        if as_json:
            print_json({"format": 1, "histories": histories})
        for history in histories * (not as_json):
            _show_history(history)
        return
    with working("logs") as progress:
        found = crowdsim.analyze(folder, progress=progress)
    differences = found["differences"]
    if as_json:
        print_json(found)
    elif differences:
        show_results(found)
        say("", f"The summary differs from the logs in {counted(len(differences), 'place')}:")
        say(*(f"  {difference}" for difference in differences[:_DIFFERENCES_SHOWN]))
    else:
        show_results(found)
        logs = counted(found["logs"], "log")
        say("", f"Every metric recomputed from {logs} agrees with the summary.")
    if differences:
        raise typer.Exit(1)


def _show_history(history: dict[str, Any]) -> None:
    from crowdsim.experiments.metrics.series import row_name
    from crowdsim.presentation.experiments.tables import history_table

    truth, label = (history[key] or "none" for key in ("truth", "label"))
    say(f"{row_name(history)}: task {history['task']}, truth {truth}")
    print_table(history_table(history["events"]))
    why = history["why"] or "the log ends"
    say(f"Final label: {label}. Work on it stopped because {why}.", "")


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
    from crowdsim.api.report import write_again

    formats = [name.lower() for name in options.split_lists(charts)]
    with working("drawing"):
        written = write_again(folder, target_error, formats)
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
