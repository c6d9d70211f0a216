"""Keeping a command from writing over the label files that it reads."""

import os
from pathlib import Path

from crowdsim.common.files import StrPath, prepare_output
from crowdsim.labels.reading.read_options import ReadOptions
from crowdsim.labels.reading.reader import sources_of


def claim_output(out: StrPath, source: object, reading: ReadOptions, *, overwrite: bool) -> Path:
    """Check that `out` may be written, and is no input of the command nor in a folder of them."""
    inputs = [*sources_of(source), reading.get("truth"), reading.get("prices")]
    paths = [Path(path).resolve() for path in inputs if isinstance(path, str | os.PathLike)]
    if not set(paths).isdisjoint(Path(out).resolve().parents):
        inputs.append(out)  # Whatever is in a folder of answers is read.
    return prepare_output(out, overwrite=overwrite, inputs=inputs)
