"""The command `reproduce`."""

from pathlib import Path
from typing import Annotated

import typer

import crowdsim
from crowdsim.cli import options
from crowdsim.cli.output import print_json, print_table, say
from crowdsim.cli.progress import working


def reproduce(
    paper: Annotated[
        str | None, typer.Argument(help="Such as li-2016, or li-2016/table-2. [default: all]")
    ] = None,
    full: Annotated[bool, typer.Option("--full", help="Use the papers' own sizes.")] = False,
    data: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The real data. [default: download it]")
    ] = None,
    out: options.Out = None,
    seed: options.Seed = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    resume: options.Resume = False,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Run the papers' experiments again, and score their claims."""
    from crowdsim.experiment.store import default_folder
    from crowdsim.reproduction.scoreboard import RULES, scoreboard_table, tally

    out = out or default_folder("reproduce", reuse=resume or overwrite)
    with working() as progress:
        found = crowdsim.reproduce(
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
        print_json(found)
    else:
        print_table(scoreboard_table(found["claims"]))
        say("", *tally(found["claims"]), RULES, f"The figures are in {out / 'report.html'}")
