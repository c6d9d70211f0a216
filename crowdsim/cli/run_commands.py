"""The commands `run`, `validate` and `plugins`."""

import textwrap
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import crowdsim
from crowdsim.cli import options, tracebacks
from crowdsim.cli.output import complain, print_json, print_table, say
from crowdsim.cli.progress import Work, working
from crowdsim.common.errors import RunError
from crowdsim.common.system.spawning import drop_spares
from crowdsim.common.text import counted, printable, size_text, value_text

if TYPE_CHECKING:
    from crowdsim.api.results import Results

_FAILURES_SHOWN, _NOTES_SHOWN, _RECORDED_SHOWN = 5, 5, 8
_COLUMNS = 100
_MEMORY_WORTH_A_WORD = 2**28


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

        jobs = max(cores(), 2)  # One job would mean this process, even for a lone run.
    results, error = attempt(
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
    if as_json:
        print_json(results.summary)
    else:
        from crowdsim.presentation.experiments.conclusion import conclusion

        show_results(results.summary)
        say("")
        for line in conclusion(results):
            _say_wrapped(line, "", "  ")
        say("", whereabouts(out))
    exit_on_failures(results.summary, error)


def results_folder(
    scenario: str, values: dict[str, object], *, reuse: bool, suffix: str = ""
) -> Path:
    from crowdsim.experiments.results.store import default_folder

    return default_folder(crowdsim.load_scenario(scenario, set=values).name + suffix, reuse=reuse)


def attempt(
    experiment: Callable[[Work], "Results"], out: Path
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


def show_results(summary: dict[str, Any]) -> None:
    from crowdsim.presentation.experiments import tables

    rows = summary["results"]
    if rows:
        table, the_same = tables.brief_results(rows)
        print_table(table)
        if the_same:
            say(" ".join(the_same))
    recorded = tables.recorded_table(rows, _RECORDED_SHOWN)
    waiting = tables.waiting_table(rows)
    for table in (waiting, tables.mistake_table(rows), tables.crowd_table(rows), recorded):
        if table.rows:
            say("")
            print_table(table)
    if any(len(row.get("recorded", ())) > _RECORDED_SHOWN for row in rows):
        say("summary.json has the other recorded numbers.")
    every = tables.note_lines(rows)
    if notes := every if len(every) <= _NOTES_SHOWN else tables.distinct_notes(rows):
        more = f"; summary.json has {len(every) - len(notes):,} more like these"
        say("", f"Notes (with numbers from one replication{more * (len(notes) < len(every))}):")
        for name, note in notes:
            _say_wrapped(f"{name}: {note}", "  ", "    ")


def _say_wrapped(text: str, first_indent: str, indent: str) -> None:
    wrapper = textwrap.TextWrapper(
        _COLUMNS, first_indent, indent, break_long_words=False, break_on_hyphens=False
    )
    say(*wrapper.wrap(printable(text)))


def whereabouts(out: Path) -> str:
    has_report = (out / "report.html").exists()
    return f"Results are in {out}" + ", with charts in report.html" * has_report


def exit_on_failures(summary: dict[str, Any], error: RunError | None) -> None:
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
        found = crowdsim.validate(scenario, set=options.parse_settings(settings))
    if as_json:
        print_json(found)
    else:
        runs, settings_run = counted(found["runs"], "run"), counted(found["markets"], "setting")
        repeats = counted(found["replications"], "replication")
        say(f"{scenario} is valid. It has {runs}: {repeats} of {settings_run}.")
        if found["least_memory"] > _MEMORY_WORTH_A_WORD:
            say(f"Its largest run needs at least {size_text(found['least_memory'])} of memory.")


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
        found = crowdsim.plugins(scenario)
    for failure in found["failures"]:
        complain(failure, "warning")
    if as_json:
        print_json(found)
        return
    for kind, title in (
        ("strategy", "Strategies decide which answers to buy, and when to stop:"),
        ("behavior", "Behaviors decide how a simulated worker answers:"),
        ("aggregator", "Aggregators combine the answers into one label for each task:"),
    ):
        say(*[""] * (kind != "strategy"), title)
        for plugin in found["plugins"]:
            if plugin["kind"] == kind:
                _show_plugin(plugin)


def _show_plugin(plugin: dict[str, Any]) -> None:
    margin = " " * 21
    _say_wrapped(f"{plugin['name']:<18} {plugin['summary']}", "  ", margin)
    params = (
        name if param["default"] is None else f"{name}={value_text(param['default'])}"
        for name, param in plugin["params"].items()
    )
    _say_wrapped(", ".join(params), f"{margin}params: ", margin + " " * 8)
    if not plugin["source"].endswith("(package crowdsim)"):
        say(f"{margin}from {plugin['source']}")
