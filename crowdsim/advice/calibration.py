"""The work of `calibrate`: fit a crowd to a pilot, check the fit, and write it as a scenario."""

import os
import textwrap
from typing import TypedDict

import numpy as np

from crowdsim.advice.fit_check import FitCheck, NamedPolicy, check_fit
from crowdsim.advice.fitted_scenario import FittedWorld
from crowdsim.advice.pilot import Pilot, read_pilot
from crowdsim.common.error_measure import ErrorMeasure, HasError, error_entry
from crowdsim.common.files import StrPath, write_atomically
from crowdsim.common.json_types import Params
from crowdsim.common.statistics import Interval
from crowdsim.common.text import printable
from crowdsim.experiments.metrics.series import Series
from crowdsim.experiments.runner import Progress
from crowdsim.experiments.runs.executors import Executor
from crowdsim.labels.analysis.file_summary import FileSummary
from crowdsim.labels.reading.output_path import claim_output
from crowdsim.labels.reading.read_options import ReadOptions
from crowdsim.labels.reading.reader import sources_of
from crowdsim.simulator.scenario.toml_writer import to_toml


class CheckFigures(HasError):
    """How one policy did on the fitted crowd, or on the replay."""

    answers_per_task: Interval


class PolicyCheck(TypedDict):
    """One policy's figures on both. In a good fit they are close."""

    requester: str
    strategy: str
    params: Params
    fitted: CheckFigures
    replayed: CheckFigures


class FittedScenario(FittedWorld):
    """A whole scenario: the fitted crowd, with the policies that it was checked by."""

    name: str
    seed: int
    replications: int
    requesters: list[NamedPolicy]


class CalibrationData(FileSummary):
    """What `calibrate` returns, and prints with `--json`."""

    format: int
    measure: ErrorMeasure
    checks: list[PolicyCheck]
    fits: bool
    #: The share of the replayed answers that the fitted crowd supplied.
    drawn_share: float
    #: How many more truths would give the error to within three points.
    tasks_to_check: int
    warnings: list[str]
    #: The path of the scenario's file, if one was written.
    written: str | None
    scenario: FittedScenario


def calibrate_file(
    source: object,
    reading: ReadOptions,
    *,
    out: StrPath | None,
    overwrite: bool,
    seed: int,
    processes: int | None,
    progress: Progress | None,
) -> CalibrationData:
    """`crowdsim.calibrate` describes the arguments."""
    pilot, file_summary = read_pilot(source, seed, reading, "`price` in the scenario's groups")
    path = None if out is None else claim_output(out, source, reading, overwrite=overwrite)
    world = pilot.fitted_world()
    with Executor(processes) as executor:
        check = check_fit(pilot, world, executor, progress)
    error = check.replayed[-1].mean("error_rate")
    warnings = [*filter(None, [check.warning]), *pilot.warnings(error, error)]
    scenario: FittedScenario = {
        "name": "calibrated",
        "seed": seed,
        "replications": 5,
        **world,
        "requesters": check.policies,
    }
    if path is not None:
        write_atomically(path, to_toml(scenario, _file_comment(source, pilot, warnings)).encode())
    return {
        "format": 1,
        **file_summary,
        "measure": pilot.measure,
        "checks": _policy_checks(check),
        "fits": check.warning is None,
        "drawn_share": pilot.drawn_share,
        "tasks_to_check": pilot.tasks_to_check(error),
        "warnings": warnings,
        "written": None if path is None else str(path),
        "scenario": scenario,
    }


def _policy_checks(check: FitCheck) -> list[PolicyCheck]:
    def figures(series: Series) -> CheckFigures:
        row = series.row()
        return {
            **error_entry(check.measure, row["error_rate"]),
            "answers_per_task": row["answers_per_task"],
        }

    return [
        {
            "requester": policy["name"],
            "strategy": policy["strategy"],
            "params": policy["params"],
            "fitted": figures(fitted),
            "replayed": figures(real),
        }
        for policy, fitted, real in zip(check.policies, check.fitted, check.replayed, strict=True)
    ]


def _file_comment(source: object, pilot: Pilot, warnings: list[str]) -> str:
    """The comment at the top of the scenario's file."""
    source_name = " and ".join(
        os.path.basename(part) if isinstance(part, str | os.PathLike) else "a data frame"
        for part in sources_of(source)
    )
    paragraphs = [
        f"A crowd fitted to {printable(source_name)}. `misleading` lists how strongly "
        "tasks pull workers to one wrong label, and how common each pull is. `away` gives "
        "each group its share of the answers, so durations are not calibrated."
        + " Set `price` in each group that lacks one."
        * bool(np.isnan(pilot.data.prices).any()),
        f"Past {pilot.overlap} answers a task, what more would bring is extrapolated.",
        *warnings,
    ]
    return "\n".join(textwrap.fill(paragraph, 96) for paragraph in paragraphs)
