"""The commands `run`, `validate` and `plugins`."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import crowdsim
from crowdsim.cli import options, tracebacks
from crowdsim.cli.output import complain, print_json, say, show
from crowdsim.cli.progress import ProgressDisplay, working
from crowdsim.common.errors import RunError
from crowdsim.common.system.spawning import drop_spares

if TYPE_CHECKING:
    from crowdsim.api.results import Results
    from crowdsim.experiments.metrics.summary import Summary

_FAILURES_SHOWN = 5


def run(
    scenario: options.ScenarioArgument,
    out: options.Out = None,
    seed: options.Seed = None,
    settings: options.Set = None,
    target_error: options.TargetError = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    log: options.Log = None,
    compress: Annotated[bool, typer.Option("--compress", help="Write the logs as gzip.")] = False,
    report: options.Report = True,
    resume: options.Resume = False,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
    traceback: tracebacks.Flag = False,
) -> None:
    """Simulate a scenario, and compare its policies.

    Prints the error and cost of every policy at every setting, and says which is best. The results
    folder gets the labels, the logs and report.html. Try `crowdsim run demo`.
    """
    values = options.parse_settings(settings)
    out = out or results_folder(scenario, values, reuse=resume or overwrite)
    if jobs == 1 or scheduler is not None:
        drop_spares()
    elif jobs is None:
        from crowdsim.experiments.runs.executors import cores

        jobs = max(cores(), 2)  # With 1, even a lone run would happen in this process.
    results, error = run_keeping_results(
        lambda progress: crowdsim.run(
            scenario,
            out=out,
            seed=seed,
            set=values,
            target_error=target_error,
            jobs=jobs,
            scheduler=scheduler,
            log=log,
            compress=compress,
            report=report,
            resume=resume,
            overwrite=overwrite,
            progress=progress,
        ),
        out,
    )
    from crowdsim.api.results import as_stored

    stored = as_stored(results)
    if as_json:
        print_json(stored.summary)
    else:
        from crowdsim.presentation.experiments.printed_results import results_location, run_parts

        show(stored, run_parts, as_json=False)
        say("", results_location(out))
    exit_on_failures(stored.summary, error)


def results_folder(
    scenario: str, values: dict[str, object], *, reuse: bool, suffix: str = ""
) -> Path:
    """The folder in `results` that is named after the scenario, for when there is no --out."""
    from crowdsim.experiments.results.store import default_folder

    return default_folder(crowdsim.load_scenario(scenario, set=values).name + suffix, reuse=reuse)


def run_keeping_results(
    experiment: Callable[[ProgressDisplay], "Results"], out: Path
) -> tuple["Results", RunError | None]:
    """The results of an experiment, also when some runs failed or a file could not be written."""
    try:
        with working() as progress:
            return experiment(progress), None
    except RunError as error:
        if error.results is None:
            raise
        return error.results, error
    except KeyboardInterrupt:
        complain(f"finished runs are kept in {out}; add --resume to do the rest", "interrupted")
        raise typer.Exit(130) from None


def exit_on_failures(summary: "Summary", error: RunError | None) -> None:
    """Print the first failed runs, and exit with status 1 if the experiment raised an error."""
    failures = summary["failures"]
    if error and not failures:
        complain(error)
    for failure in failures[:_FAILURES_SHOWN]:
        complain(f"run {failure['run']}: {failure['error']}")
    if len(failures) > _FAILURES_SHOWN:
        complain(f"{len(failures) - _FAILURES_SHOWN:,} more runs failed; summary.json lists them")
    if error:
        tracebacks.show_cause(error, offer=bool(failures))
        raise typer.Exit(1)


def validate(
    scenario: options.ScenarioArgument,
    settings: options.Set = None,
    as_json: options.Json = False,
    traceback: tracebacks.Flag = False,
) -> None:
    """Check a scenario without running it.

    Its plugins, its data and every point of its sweeps are checked too.
    """
    with working("checking"):
        valid = crowdsim.validate(scenario, set=options.parse_settings(settings))
    from crowdsim.presentation.experiments.printed_results import validation_lines

    show(valid, functools.partial(validation_lines, scenario), as_json)


def plugins(
    scenario: Annotated[
        str | None, typer.Argument(help="Also list the plugins of this scenario or Python file.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """List the strategies, behaviors and aggregators.

    Under each are the parameters that it takes, with their defaults.
    """
    with working("loading"):
        plugin_list = crowdsim.plugins(scenario)
    from crowdsim.presentation.plugin_list import plugin_list_lines
    from crowdsim.presentation.result_dict import typed

    for failure in typed(plugin_list)["failures"]:
        complain(failure, "warning")
    show(typed(plugin_list), plugin_list_lines, as_json)
