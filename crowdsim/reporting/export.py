"""Writing the frames of a results folder as Parquet or CSV, a batch at a time."""

import itertools
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

import polars as pl

from crowdsim.errors import InputError, unknown
from crowdsim.files import StrPath, claim, replacing, write_csv
from crowdsim.reporting.frames import TABLES, batches
from crowdsim.reporting.results import load

_FORMATS = ("parquet", "csv")


def export(
    folder: StrPath, *, format: str = "parquet", out: StrPath | None = None, overwrite: bool = False
) -> list[Path]:
    """Write runs, assignments, tasks and workers to `out`, by default FOLDER/export."""
    if format not in _FORMATS:
        raise InputError(unknown("format", format, _FORMATS))
    results = load(folder)
    tables: tuple[str, ...] = TABLES
    if not any(Path(folder).glob("events/*")):
        warnings.warn(f"{folder} holds no event logs, so only runs is exported", stacklevel=2)
        tables = ("runs",)
    out = Path(folder, "export") if out is None else Path(out)
    paths = [claim(out / f"{table}.{format}", overwrite=overwrite) for table in tables]
    for table, path in zip(tables, paths, strict=True):
        pieces = batches(table, results._records, results.folder)
        if format == "csv":
            first = next(pieces)
            rows = (row for piece in itertools.chain([first], pieces) for row in piece.iter_rows())
            write_csv(path, first.columns, rows)
        else:
            _write_parquet(path, pieces)
    return paths


def _write_parquet(path: Path, pieces: Iterator[pl.DataFrame]) -> None:
    with tempfile.TemporaryDirectory(dir=path.parent) as folder, replacing(path) as scratch:
        parts = []
        for number, piece in enumerate(pieces):
            parts.append(Path(folder, f"{number}.parquet"))
            piece.write_parquet(parts[-1])
        pl.scan_parquet(parts, glob=False).sink_parquet(scratch)
