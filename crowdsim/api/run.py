"""Running, checking and listing: the functions behind `run`, `validate` and `plugins`."""

import functools
from collections.abc import Mapping
from typing import TypedDict, Unpack

from crowdsim.api.results import Results, as_stored
from crowdsim.common.errors import InputError, RunError
from crowdsim.common.files import StrPath, file_problem
from crowdsim.common.json_types import Document
from crowdsim.common.system.event_loops import BackgroundRun, in_thread, run_trio
from crowdsim.experiments.metrics.run_record import RunRecord
from crowdsim.experiments.metrics.summary import Summary
from crowdsim.experiments.results.store import Store
from crowdsim.experiments.runner import (
    Progress,
    executor_and_folder,
    first_exception,
    run_plan,
    summarise_plan,
)
from crowdsim.experiments.runs.plan import make_plan
from crowdsim.experiments.runs.scenario_validation import validate_scenario
from crowdsim.plugin_tools.plugin_list import list_plugins
from crowdsim.presentation.plugin_list import PluginList
from crowdsim.simulator.scenario.loading import ScenarioSource


class RunOptions(TypedDict, total=False):
    """The keyword arguments of `run`, which `run_async` describes."""

    out: StrPath | None
    seed: int | None
    set: Mapping[str, object] | None
    target_error: float | None
    jobs: int | None
    scheduler: str | None
    log: bool | None
    compress: bool
    report: bool
    resume: bool
    overwrite: bool
    progress: Progress | None


def run(scenario: ScenarioSource, **options: Unpack[RunOptions]) -> Results:
    """Simulate a scenario and return its results, as in `crowdsim.run("demo", out="results")`.

    This works in plain Python and in a notebook. `run_async` describes the options.
    """
    return run_trio(functools.partial(run_async, scenario, **options))


async def run_asyncio(scenario: ScenarioSource, **options: Unpack[RunOptions]) -> Results:
    """`run` for asyncio programs. It works in another thread, and can be cancelled."""
    import asyncio

    background = BackgroundRun(functools.partial(run_async, scenario, **options))
    try:
        return await asyncio.wrap_future(background.future)
    except asyncio.CancelledError:
        background.cancel()
        await asyncio.to_thread(background.thread.join)
        raise


async def run_async(
    scenario: ScenarioSource,
    *,
    out: StrPath | None = None,
    seed: int | None = None,
    set: Mapping[str, object] | None = None,
    target_error: float | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    log: bool | None = None,
    compress: bool = False,
    report: bool = True,
    resume: bool = False,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Results:
    """`run` for trio programs.

    Args:
        scenario: A file, a shipped scenario's name, a `Scenario`, or a mapping shaped like a file.
        out: The folder for results, labels and logs. Without one, nothing is written.
        seed: Replaces the scenario's seed.
        set: Replaces values by path, such as `{"tasks.count": 500}`.
        target_error: The error rate you can accept. The summary then ranks policies by cost at it.
        jobs: How many runs to do in parallel; by default, one for each core, as memory allows.
            With 1, plugins run in this process and this event loop. An experiment of a single run
            does so by default, unless its plugins come from files.
        scheduler: The address of a Dask scheduler to run on.
        log: Replaces the scenario's `log`.
        compress: Write the logs as gzip.
        report: Write report.html.
        resume: Do only the runs that `out` lacks.
        overwrite: Delete what crowdsim wrote in `out` first.
        progress: Called with the number of runs done and the number in all.

    Raises:
        InputError: The scenario or an option cannot be used; nothing was run.
        RunError: A run failed. The error's `results` holds the others.
    """
    values = overrides(set, seed=seed, log=log, target_error=target_error)
    plan = await in_thread(make_plan, scenario, values)
    store = None if out is None else Store(out, compress, source=scenario)
    async with executor_and_folder(
        plan, store, jobs, scheduler, resume=resume, overwrite=overwrite
    ) as executor:
        records = await run_plan(plan, executor, store, progress)
        summary = await in_thread(summarise_plan, plan, records)
        return await finish_experiment(summary, records, store, report=report)


async def finish_experiment(
    summary: Summary, records: list[RunRecord], store: Store | None, *, report: bool
) -> Results:
    """Store the summary and the report, and raise if any run failed."""
    results = Results(dict(summary), records, store.folder if store else None)
    if store:
        try:
            store.save_summary(summary, records)
            if report:
                from crowdsim.presentation.experiments.report import write_report

                await write_report(as_stored(results))
        except (OSError, InputError) as error:
            problem = file_problem(error) if isinstance(error, OSError) else error
            raise RunError(
                f"{problem}. The runs are stored; add --resume to do the rest", results
            ) from None
    if failures := summary["failures"]:
        others = f" ({len(failures) - 1:,} more failed)" if len(failures) > 1 else ""
        problem = f"run {failures[0]['run']}: {failures[0]['error']}{others}"
        raise RunError(problem, results) from first_exception(records)
    return results


def overrides(values: Mapping[str, object] | None, **named: object) -> dict[str, object]:
    """The values of `set`, with those of the named options that were given."""
    return {**(values or {}), **{key: value for key, value in named.items() if value is not None}}


def validate(scenario: ScenarioSource, *, set: Mapping[str, object] | None = None) -> Document:
    """Check a scenario with its plugins, data and every sweep point, and say how large it is."""
    return dict(validate_scenario(scenario, set))


def plugins(scenario: ScenarioSource | None = None) -> PluginList:
    """The installed plugins, those of a scenario or Python file, and any that failed to load."""
    return PluginList(list_plugins(scenario))
