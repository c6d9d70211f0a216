"""The commands `calibrate` and `recommend`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import crowdsim
from crowdsim.cli import options, tracebacks
from crowdsim.cli.output import show
from crowdsim.cli.progress import working
from crowdsim.cli.reading_options import (
    LabelFile,
    OutFile,
    default_output,
    label_sources,
    reader_options,
)
from crowdsim.common.errors import InputError, quoted

if TYPE_CHECKING:
    from crowdsim.presentation.advice.result_dicts import Recommendation


def _by_class(targets: list[str] | None, flag: str) -> dict[str, float]:
    """The values of a repeated CLASS=NUMBER flag, by class."""
    by_class = {}
    for target in targets or ():
        name, _, number = target.rpartition("=")
        try:
            by_class[name.strip()] = float(number) if name else float("")
        except ValueError:
            raise InputError(
                f"{flag} takes CLASS=NUMBER, such as spam=0.9, not {quoted(target)}"
            ) from None
    return by_class


@reader_options()
def calibrate(
    file: LabelFile,
    out: OutFile = None,
    seed: options.Seed = 1,
    jobs: options.Jobs = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
    **reading: Any,
) -> None:
    """Fit a crowd to a label file, and write it as a scenario."""
    out = out or default_output(file[0], ".toml", reuse=overwrite)
    with working() as progress:
        result = crowdsim.calibrate(
            label_sources(file),
            out=out,
            seed=seed or 0,
            jobs=jobs,
            overwrite=overwrite,
            progress=progress,
            **reading,
        )
    from crowdsim.presentation.advice.calibration import calibration
    from crowdsim.presentation.result_dict import typed

    show(typed(result), calibration, as_json)


@reader_options()
def recommend(
    source: Annotated[list[str], typer.Argument(metavar="FILE... | SCENARIO")],
    target_error: options.TargetError = None,
    recall: Annotated[
        list[str] | None,
        typer.Option(
            metavar="CLASS=R", help="The least share of that class's tasks that must get its label."
        ),
    ] = None,
    precision: Annotated[
        list[str] | None,
        typer.Option(
            metavar="CLASS=P",
            help="The least share of the tasks given that label that must be right.",
        ),
    ] = None,
    deadline: Annotated[
        str | None, typer.Option(metavar="TIME", help="The time for the job, such as 36h or 2d.")
    ] = None,
    budget: Annotated[
        float | None, typer.Option(metavar="B", help="The most that the job may cost.")
    ] = None,
    tasks: Annotated[
        int | None, typer.Option(metavar="N", help="The number of tasks in the real job.")
    ] = None,
    price: Annotated[float | None, typer.Option(metavar="P", help="The pay for an answer.")] = None,
    rounds: options.Rounds = None,
    attacks: Annotated[
        bool, typer.Option("--attacks/--no-attacks", help="Then test the policy against cheaters.")
    ] = True,
    save: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Choose a policy that `job start` can run, and write it here."
        ),
    ] = None,
    overwrite: options.Overwrite = False,
    seed: options.Seed = 1,
    jobs: options.Jobs = None,
    as_json: options.Json = False,
    traceback: tracebacks.Flag = False,
    **reading: Any,
) -> None:
    """Find the cheapest policy that meets your targets.

    With only a budget or a deadline, find the most accurate policy within it.
    """

    def show_policy(early: "Recommendation") -> None:
        with progress.paused():
            from crowdsim.presentation.advice.recommended_policy import recommended_policy
            from crowdsim.presentation.result_dict import typed

            show(typed(early), recommended_policy, as_json=False)

    with working() as progress:
        result = crowdsim.recommend(
            label_sources(source),
            target_error=target_error,
            recall=_by_class(recall, "--recall"),
            precision=_by_class(precision, "--precision"),
            deadline=deadline,
            save=save,
            overwrite=overwrite,
            budget=budget,
            tasks=tasks,
            price=price,
            rounds=rounds,
            seed=seed or 0,
            jobs=jobs,
            progress=progress,
            attacks=attacks,
            on_answer=None if as_json else show_policy,
            **reading,
        )
    from crowdsim.presentation.advice.comparisons import comparisons_and_warning
    from crowdsim.presentation.result_dict import typed

    show(typed(result), comparisons_and_warning, as_json)
    if not typed(result)["reachable"]:
        raise typer.Exit(1)
