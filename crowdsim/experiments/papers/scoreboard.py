"""Running the papers' experiments, and writing the scoreboard."""

import functools
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import attrs

from crowdsim.common.errors import InputError, unknown
from crowdsim.common.files import StrPath, claim
from crowdsim.common.json_files import to_json
from crowdsim.common.system.event_loops import run_trio
from crowdsim.experiments.metrics.series import series_of
from crowdsim.experiments.papers import (
    abraham_2013,
    abraham_2016,
    claims,
    ho_2013,
    li_2016,
    qiu_2016,
)
from crowdsim.experiments.papers.claims import Experiment, Runs
from crowdsim.experiments.papers.datasets import SOURCES, DataNotAvailable, locate
from crowdsim.experiments.results.file_inventory import Inventory
from crowdsim.experiments.results.file_names import CHARTS, REPORT, SCOREBOARD
from crowdsim.experiments.results.store import Store
from crowdsim.experiments.runner import Progress, run_step
from crowdsim.experiments.runs.executors import Executor
from crowdsim.experiments.runs.plan import Plan, make_plan
from crowdsim.presentation.chart_specs import Chart
from crowdsim.presentation.html_page import Listing, write_page
from crowdsim.presentation.result_dict import ResultDict
from crowdsim.presentation.table import Table
from crowdsim.simulator.scenario.loading import load_scenario, shipped_folder

PAPERS = {
    "abraham-2016": abraham_2016.EXPERIMENTS,
    "abraham-2013": abraham_2013.EXPERIMENTS,
    "ho-2013": ho_2013.EXPERIMENTS,
    "qiu-2016": qiu_2016.EXPERIMENTS,
    "li-2016": li_2016.EXPERIMENTS,
}
_ALIASES = {
    "adaptive-stopping": "abraham-2016",
    "bandit-survey": "abraham-2013",
    "ho": "ho-2013",
    "primal-dual": "ho-2013",
    "crowdselect": "qiu-2016",
    "requallo": "li-2016",
}
RULES = (
    "A claim is reproduced if our whole 95% interval agrees with it, not reproduced if none of it "
    'does, and otherwise inconclusive. "Points" are percentage points of error or accuracy.'
)
_KINDS = {
    claims.FINDING: "findings in the papers' own settings",
    claims.STAND_IN: "claims tested on stand-in data, where the paper's own is not published",
    claims.ARITHMETIC: "claims that follow from arithmetic alone",
}


class Scoreboard(ResultDict[Any]):
    """What `reproduce` returns."""

    figures: Sequence[Chart] = ()

    def _parts(self) -> list[str | Table]:
        return [scoreboard_table(self["claims"]), "", *tally(self["claims"]), RULES]

    def _charts(self) -> Sequence[Chart]:
        return self.figures


def reproduce(
    paper: str | None = None,
    *,
    full: bool = False,
    data: StrPath | None = None,
    out: StrPath | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    resume: bool = False,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Scoreboard:
    """Run the experiments of every paper, of one, or one such as "li-2016/table-2".

    Returns `claims`, each with the paper's value, ours, a verdict and its kind. With `out`, the
    results of each scenario, the figures and report.html are written there. `full` runs the papers'
    own sizes. `data` is a folder with the real data; without one it is downloaded into a cache.
    """
    if data is not None and not Path(data).is_dir():
        raise InputError(f"--data: {data} is not a folder")
    chosen = _chosen(paper)
    folder = None if out is None else Path(out)
    if folder is not None:
        figures = [f"{CHARTS}/{key.replace('/', '-')}.svg" for key in chosen]
        Inventory(folder).check_free([SCOREBOARD, REPORT, *figures])
        for name in (SCOREBOARD, REPORT):
            claim(folder / name, overwrite=resume or overwrite)
    find = functools.cache(functools.partial(_find, folder=None if data is None else Path(data)))
    plans: dict[str, dict[str, Plan] | str] = {}
    for key, experiment in chosen.items():
        values = {**(experiment.full if full else {}), **({} if seed is None else {"seed": seed})}
        try:
            plans[key] = dict(
                _plan(key, name, experiment, values, find) for name in experiment.scenarios
            )
        except DataNotAvailable as missing:
            plans[key] = str(missing)
    runnable = {n: p for own in plans.values() if isinstance(own, dict) for n, p in own.items()}
    run_all = functools.partial(
        _run,
        runnable,
        folder,
        Executor(jobs, scheduler),
        progress,
        resume=resume,
        overwrite=overwrite,
    )
    runs = run_trio(run_all)

    rows, charts = [], []
    for key, experiment in chosen.items():
        if isinstance(own := plans[key], str):
            found = [claims.Claim(experiment.title, "-", None, own, claims.NO_DATA)]
        else:
            results = [runs[name] for name in own]
            found = list(experiment.judge(*results))
            title = f"{key}: {experiment.title}"
            charts.append(Chart(key.replace("/", "-"), title, "", experiment.draw(*results)))
            if experiment.is_stand_in:
                found = [_stood_in(one) for one in found]
        rows += [{"experiment": key, **attrs.asdict(one)} for one in found]
    scoreboard = Scoreboard(format=1, full=full, claims=rows)
    scoreboard.figures = charts
    if folder is not None:
        Inventory(folder).write(SCOREBOARD, to_json(scoreboard))
        title = "The papers, run again"
        listing = Listing("Scoreboard", RULES, scoreboard_table(rows))
        run_trio(lambda: write_page(folder, title, tally(rows), charts, [listing], ["svg"]))
    return scoreboard


def _stood_in(one: claims.Claim) -> claims.Claim:
    is_tried = one.kind == claims.FINDING and one.verdict != claims.NO_DATA
    return attrs.evolve(one, kind=claims.STAND_IN) if is_tried else one


def _chosen(name: str | None) -> dict[str, Experiment]:
    every = {f"{paper}/{one.name}": one for paper, own in PAPERS.items() for one in own}
    if name is None:
        return every
    paper, slash, rest = name.lower().partition("/")
    wanted = _ALIASES.get(paper, paper) + slash + rest
    found = {key: one for key, one in every.items() if wanted in (key, key.partition("/")[0])}
    if not found:
        raise InputError(unknown("paper or experiment", name, [*PAPERS, *every]))
    return found


def _find(name: str, folder: Path | None) -> Path | DataNotAvailable:
    """The failure is returned, so that it is cached and a dead network is waited for only once."""
    try:
        return locate(name, folder)
    except DataNotAvailable as missing:
        return missing


def _plan(
    key: str,
    scenario: str,
    experiment: Experiment,
    values: dict[str, object],
    find: Callable[[str], Path | DataNotAvailable],
) -> tuple[str, Plan]:
    name = f"{key.partition('/')[0]}/{scenario}"
    path, files = shipped_folder() / "papers" / f"{name}.toml", {}
    trace = load_scenario(path).trace
    for field in ("answers", "truth") if trace else ():
        if (file := Path(getattr(trace, field) or "").name) in SOURCES:
            if isinstance(found := find(file), DataNotAvailable):
                raise found
            files[f"trace.{field}"] = found
    plan = make_plan(path, {**values, **files})
    cells = [attrs.evolve(cell, probe=experiment.probe) for cell in plan.cells]
    return name, attrs.evolve(plan, cells=cells)


async def _run(
    plans: dict[str, Plan],
    folder: Path | None,
    executor: Executor,
    progress: Progress | None,
    *,
    resume: bool,
    overwrite: bool,
) -> dict[str, Runs]:
    runs, done, total = {}, 0, sum(plan.size for plan in plans.values())

    def report(more: int, _of: int) -> None:
        if progress:
            progress(done + more, total)

    with executor:
        await executor.connect()
        for name, plan in plans.items():
            store = Store(folder / name) if folder else None
            records = await run_step(
                plan, executor, store, report, resume=resume, overwrite=overwrite
            )
            runs[name], done = Runs(series_of(records), plan.cells[0]), done + plan.size
    return runs


def scoreboard_table(rows: list[dict[str, Any]]) -> Table:
    keys = ("experiment", "claim", "paper", "ours_text", "verdict", "kind")
    header = ("experiment", "claim", "paper says", "we get (95% interval)", "verdict", "kind")
    return Table(header, [[row[key] for key in keys] for row in rows], names=6)


def tally(rows: list[dict[str, Any]]) -> list[str]:
    """A line for each kind of claim, since they are not worth the same."""
    order = (claims.REPRODUCED, claims.INCONCLUSIVE, claims.NOT_REPRODUCED, claims.NO_DATA)
    lines = []
    for kind, words in _KINDS.items():
        if verdicts := [row["verdict"] for row in rows if row["kind"] == kind]:
            counts = ", ".join(f"{verdicts.count(one)} {one}" for one in order if one in verdicts)
            lines.append(f"Of {len(verdicts)} {words}: {counts}.")
    return lines
