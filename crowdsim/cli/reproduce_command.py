"""The command `reproduce`, which runs the papers' experiments and prints the scoreboard."""

from pathlib import Path
from typing import Annotated

import typer

import crowdsim
from crowdsim.cli import options
from crowdsim.cli.output import print_json, print_table, say
from crowdsim.cli.progress import working


def reproduce(
    paper: Annotated[
        str | None,
        typer.Argument(help="A paper or one experiment, as in li-2016/table-2. [default: all]"),
    ] = None,
    full: Annotated[
        bool, typer.Option("--full", help="Run at the papers' full sizes, which is slower.")
    ] = False,
    data: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="A folder with the public data. [default: download]"),
    ] = None,
    out: options.Out = None,
    seed: options.Seed = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    resume: options.Resume = False,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Run the papers' experiments again, and test their claims.

    These are the papers that the built-in strategies come from.
    """
    from crowdsim.experiments.results.store import default_folder
    from crowdsim.presentation.papers.scoreboard import (
        VERDICT_EXPLANATION,
        scoreboard_table,
        verdict_counts,
    )
    from crowdsim.presentation.result_dict import typed

    out = out or default_folder("reproduce", reuse=resume or overwrite)
    with working() as progress:
        scoreboard = crowdsim.reproduce(
            paper,
            full=full,
            data=data,
            out=out,
            seed=seed,
            jobs=jobs,
            scheduler=scheduler,
            resume=resume,
            overwrite=overwrite,
            progress=progress,
        )
    if as_json:
        print_json(scoreboard)
    else:
        rows = typed(scoreboard)["claims"]
        print_table(scoreboard_table(rows))
        say("", *verdict_counts(rows), VERDICT_EXPLANATION)
        say(f"The charts are in {out / 'report.html'}")
