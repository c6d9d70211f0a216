"""The command `stress`, which runs a stress test and prints its tables and verdicts."""

import functools
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, cast

import typer

import crowdsim
from crowdsim.cli import options, tracebacks
from crowdsim.cli.output import print_json, print_table, say
from crowdsim.cli.progress import ProgressDisplay
from crowdsim.cli.run_commands import exit_on_failures, results_folder, run_keeping_results
from crowdsim.common.errors import InputError, quoted
from crowdsim.common.json_types import Document

if TYPE_CHECKING:
    from crowdsim.experiments.stress.findings import StressFindings, StressSummary


def stress(
    scenario: options.ScenarioArgument,
    share: Annotated[
        list[str] | None,
        typer.Option(
            metavar="S,S", help="The shares of the workers who cheat. [default: 0.1,0.3,0.5]"
        ),
    ] = None,
    attack: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME", help="Only these attacks, by name or Python file. [default: all]"
        ),
    ] = None,
    max_error: Annotated[
        float | None, typer.Option(metavar="E", help="Exit 1 if any policy's error passes this.")
    ] = None,
    search: Annotated[
        bool, typer.Option("--search", help="Also search for the most harmful attack.")
    ] = False,
    search_runs: Annotated[
        int, typer.Option(metavar="N", help="The most runs to search with, for each policy.")
    ] = 80,
    aim: Annotated[
        str, typer.Option(metavar="error|cost|delay", help="What the search tries to raise.")
    ] = "error",
    defences: Annotated[
        bool,
        typer.Option("--defences/--no-defences", help="Also find the admission rules that help."),
    ] = True,
    out: options.Out = None,
    seed: options.Seed = None,
    settings: options.Set = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    log: options.Log = False,
    report: options.Report = True,
    resume: options.Resume = False,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
    traceback: tracebacks.Flag = False,
) -> None:
    """Test each policy against workers who cheat.

    A share of the scenario's workers is handed to each attack in turn.
    """
    values = options.parse_settings(settings)
    shares = list(map(_parse_share, options.split_lists(share or ["0.1,0.3,0.5"])))
    out = out or results_folder(scenario, values, reuse=resume or overwrite, suffix="-stress")

    def print_verdicts(progress: ProgressDisplay, summary: Document) -> None:
        with progress.paused():
            _print_verdicts(cast("StressSummary", summary), with_search=search)

    results, error = run_keeping_results(
        lambda progress: crowdsim.stress(
            scenario,
            share=shares,
            attack=options.split_lists(attack),
            max_error=max_error,
            search=search,
            search_runs=search_runs,
            aim=aim,
            defences=defences,
            out=out,
            seed=seed,
            set=values,
            jobs=jobs,
            scheduler=scheduler,
            log=bool(log),
            report=report,
            resume=resume,
            overwrite=overwrite,
            progress=progress,
            on_answer=None if as_json else functools.partial(print_verdicts, progress),
        ),
        out,
    )
    summary = cast("StressSummary", results.summary)
    if as_json:
        print_json(summary)
    else:
        _print_search_and_defences(summary["stress"], out)
    exit_on_failures(summary, error)
    if max_error is not None and not summary["stress"]["passed"]:
        raise typer.Exit(1)


def _print_verdicts(summary: "StressSummary", *, with_search: bool) -> None:
    from crowdsim.experiments.stress.findings import all_stress_rows
    from crowdsim.presentation.stress.tables import stress_table
    from crowdsim.presentation.stress.verdicts import default_attack_lines

    print_table(stress_table(all_stress_rows(summary)))
    say("", *default_attack_lines(summary, with_search=with_search), "")


def _print_search_and_defences(findings: "StressFindings", out: Path) -> None:
    from crowdsim.presentation.experiments.printed_results import results_location
    from crowdsim.presentation.stress import defences
    from crowdsim.presentation.stress.verdicts import search_lines

    if findings["search"]:
        say(*search_lines(findings), "")
    if policies := findings["defences"]:
        say(defences.caption(policies))
        print_table(defences.table(policies))
        say("")
    say(results_location(out))
    if policies:
        say("", *defences.advice(findings))


def _parse_share(text: str) -> float:
    try:
        return float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except ValueError:
        raise InputError(f"--share takes numbers such as 0.1,0.3, not {quoted(text)}") from None
