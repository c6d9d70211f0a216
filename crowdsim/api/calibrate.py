"""`crowdsim.calibrate`."""

import textwrap
from typing import Any, Unpack

import numpy as np

from crowdsim.advice.calibration import check_fit, read_pilot
from crowdsim.advice.pilot import Pilot, source_name
from crowdsim.common.files import StrPath, write_whole
from crowdsim.common.text import printable
from crowdsim.experiments.runner import Progress
from crowdsim.experiments.runs.executors import Executor
from crowdsim.labels.analysis.inspection import claim_output
from crowdsim.labels.reading.options import ReadOptions
from crowdsim.presentation.advice.result_dicts import Calibration
from crowdsim.simulator.scenario.toml_writer import to_toml


def calibrate(
    source: Any,
    *,
    out: StrPath | None = None,
    seed: int = 1,
    jobs: int | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
    **reading: Unpack[ReadOptions],
) -> Calibration:
    """Fit a crowd to a label file, and check the fit against replay of the same file.

    Returns the `scenario`, which `run` accepts and `out` receives as TOML, the `checks`, and
    whether it `fits`. With no truth, the checks hold `disagreement` with the consensus in place of
    `error_rate`. `inspect` describes the other arguments.
    """
    pilot, read = read_pilot(source, seed, reading, "`price` in the scenario's groups")
    path = None if out is None else claim_output(out, source, reading, overwrite=overwrite)
    world = pilot.fitted_world()
    with Executor(jobs) as executor:
        check = check_fit(pilot, world, executor, progress)
    requesters, fitted, replayed = check.requesters, check.fitted, check.replayed
    rate = "error_rate" if pilot.has_truth else "disagreement"
    checks = [
        {
            "requester": requester["name"],
            "strategy": requester["strategy"],
            "params": requester["params"],
            **{
                side: {rate: row["error_rate"], "answers_per_task": row["answers_per_task"]}
                for side, row in (("fitted", ours.row()), ("replayed", real.row()))
            },
        }
        for requester, ours, real in zip(requesters, fitted, replayed, strict=True)
    ]
    level = replayed[-1].mean("error_rate")
    warnings = [*filter(None, [check.misfit]), *pilot.warnings(level, level)]
    scenario = {
        "name": "calibrated",
        "seed": seed,
        "replications": 5,
        **world,
        "requesters": requesters,
    }
    if path is not None:
        write_whole(path, to_toml(scenario, _comment(source, pilot, warnings)).encode())
    found = {
        "format": 1,
        **read,
        "measure": pilot.measure,
        "checks": checks,
        "fits": check.misfit is None,
        "drawn_share": pilot.drawn_share,
        "tasks_to_check": pilot.tasks_to_check(level),
        "warnings": warnings,
        "written": None if path is None else str(path),
        "scenario": scenario,
    }
    return Calibration(found)


def _comment(source: object, pilot: Pilot, warnings: list[str]) -> str:
    paragraphs = [
        f"A crowd fitted to {printable(source_name(source))}. `misleading` lists how strongly "
        "tasks pull workers to one wrong label, and how common each pull is. `away` gives "
        "each group its share of the answers, so durations are not calibrated."
        + " Set `price` in each group that lacks one."
        * bool(np.isnan(pilot.data.prices).any()),
        f"Past {pilot.overlap} answers a task, what more would bring is extrapolated.",
        *warnings,
    ]
    return "\n".join(textwrap.fill(paragraph, 96) for paragraph in paragraphs)
