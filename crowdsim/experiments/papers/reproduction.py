"""Running the papers' experiments again: finding their data, planning and doing their runs."""

import functools
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

import attrs

from crowdsim.common.errors import InputError
from crowdsim.common.files import StrPath, prepare_output
from crowdsim.common.json_files import to_json
from crowdsim.common.system.event_loops import run_trio
from crowdsim.experiments.metrics.series import series_of
from crowdsim.experiments.papers.dataset_downloads import PUBLISHED_FILES, DataNotAvailable, locate
from crowdsim.experiments.papers.paper_experiment import PaperExperiment
from crowdsim.experiments.papers.paper_list import select_experiments
from crowdsim.experiments.papers.scenario_results import ScenarioResults
from crowdsim.experiments.papers.scoreboard import (
    ExperimentResults,
    ScoreboardData,
    make_scoreboard,
)
from crowdsim.experiments.results.file_inventory import Inventory
from crowdsim.experiments.results.file_names import CHARTS, REPORT, SCOREBOARD
from crowdsim.experiments.results.store import Store
from crowdsim.experiments.runner import Progress, run_step
from crowdsim.experiments.runs.executors import Executor
from crowdsim.experiments.runs.plan import Plan, make_plan
from crowdsim.simulator.scenario.loading import load_scenario, shipped_folder


def reproduce_papers(
    paper: str | None,
    *,
    full: bool,
    data: StrPath | None,
    folder: Path | None,
    seed: int | None,
    processes: int | None,
    scheduler: str | None,
    resume: bool,
    overwrite: bool,
    progress: Progress | None,
) -> tuple[ScoreboardData, list[ExperimentResults]]:
    """Run the selected experiments and judge their claims, storing both in `folder` if given.

    Returns the scoreboard, and the results behind it. `crowdsim.reproduce` describes the arguments.
    """
    if data is not None and not Path(data).is_dir():
        raise InputError(f"--data: {data} is not a folder")
    experiments = select_experiments(paper)
    if folder is not None:
        _check_writable(folder, experiments, overwrite=resume or overwrite)

    # A failure is cached too, so that a dead network is waited for only once.
    @functools.cache
    def find_file(name: str) -> Path | DataNotAvailable:
        try:
            return locate(name, None if data is None else Path(data))
        except DataNotAvailable as error:
            return error

    plans: dict[str, Plan] = {}
    missing_data: dict[str, str] = {}
    for key, experiment in experiments.items():
        values = dict(experiment.full_size) if full else {}
        values |= {} if seed is None else {"seed": seed}
        try:
            plans |= {
                name: _plan(name, experiment, values, find_file)
                for name in _scenario_names(key, experiment)
            }
        except DataNotAvailable as error:
            missing_data[key] = str(error)

    executor = Executor(processes, scheduler)
    by_scenario = run_trio(
        lambda: _run_plans(plans, folder, executor, progress, resume=resume, overwrite=overwrite)
    )
    results = [
        ExperimentResults(key, experiment, missing_data=missing_data[key])
        if key in missing_data
        else ExperimentResults(
            key, experiment, [by_scenario[name] for name in _scenario_names(key, experiment)]
        )
        for key, experiment in experiments.items()
    ]
    scoreboard = make_scoreboard(results, full=full)
    if folder is not None:
        Inventory(folder).write(SCOREBOARD, to_json(scoreboard))
    return scoreboard, results


def chart_name(experiment_key: str) -> str:
    """The name of an experiment's chart, and so of its file in the results folder."""
    return experiment_key.replace("/", "-")


def _check_writable(folder: Path, experiment_keys: Iterable[str], *, overwrite: bool) -> None:
    """Refuse, before anything is run, a folder in which the outputs cannot be written."""
    charts = [f"{CHARTS}/{chart_name(key)}.svg" for key in experiment_keys]
    Inventory(folder).check_free([SCOREBOARD, REPORT, *charts])
    for name in (SCOREBOARD, REPORT):
        prepare_output(folder / name, overwrite=overwrite)


def _scenario_names(experiment_key: str, experiment: PaperExperiment) -> list[str]:
    """Its scenarios as "paper/scenario", which is their path under scenarios/papers."""
    paper = experiment_key.partition("/")[0]
    return [f"{paper}/{scenario}" for scenario in experiment.scenarios]


def _plan(
    scenario_name: str,
    experiment: PaperExperiment,
    values: Mapping[str, object],
    find_file: Callable[[str], Path | DataNotAvailable],
) -> Plan:
    """The plan of one scenario, whose trace is pointed at the local copies of the public data."""
    path, files = shipped_folder() / "papers" / f"{scenario_name}.toml", {}
    trace = load_scenario(path).trace
    for field in ("answers", "truth") if trace else ():
        if (file_name := Path(getattr(trace, field) or "").name) in PUBLISHED_FILES:
            if isinstance(located := find_file(file_name), DataNotAvailable):
                raise located
            files[f"trace.{field}"] = located
    plan = make_plan(path, {**values, **files})
    cells = [attrs.evolve(cell, probe=experiment.probe) for cell in plan.cells]
    return attrs.evolve(plan, cells=cells)


async def _run_plans(
    plans: Mapping[str, Plan],
    folder: Path | None,
    executor: Executor,
    progress: Progress | None,
    *,
    resume: bool,
    overwrite: bool,
) -> dict[str, ScenarioResults]:
    """Run each plan in a subfolder of its name. Progress is counted over all of them."""
    results, done_before, total = {}, 0, sum(plan.size for plan in plans.values())

    def report_progress(done: int, _plan_size: int) -> None:
        if progress:
            progress(done_before + done, total)

    with executor:
        await executor.connect()
        for name, plan in plans.items():
            store = Store(folder / name) if folder else None
            records = await run_step(
                plan, executor, store, report_progress, resume=resume, overwrite=overwrite
            )
            results[name] = ScenarioResults(series_of(records), plan.cells[0])
            done_before += plan.size
    return results
