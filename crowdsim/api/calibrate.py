"""The public function `crowdsim.calibrate`, which fits a simulated crowd to a label file."""

from typing import Any, Unpack

from crowdsim.advice.calibration import calibrate_file
from crowdsim.common.files import StrPath
from crowdsim.experiments.runner import Progress
from crowdsim.labels.reading.read_options import ReadOptions
from crowdsim.presentation.advice.result_dicts import Calibration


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
    calibration = calibrate_file(
        source, reading, out=out, overwrite=overwrite, seed=seed, processes=jobs, progress=progress
    )
    return Calibration(calibration)
