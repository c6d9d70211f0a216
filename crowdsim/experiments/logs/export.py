"""Writing the frames of a results folder as Parquet or CSV, a batch at a time."""

import contextlib
import itertools
import os
import re
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

import polars as pl

from crowdsim.common.errors import InputError
from crowdsim.common.files import StrPath, fill_csv, prepare_output, replacing
from crowdsim.experiments.logs.frames import TABLES, batches
from crowdsim.experiments.results import file_names
from crowdsim.experiments.results.file_inventory import Inventory
from crowdsim.experiments.results.legacy_folders import is_export
from crowdsim.experiments.results.store import default_folder
from crowdsim.experiments.results.stored_results import StoredResults

FORMATS = ("parquet", "csv")


def export_frames(
    results: StoredResults, file_format: str, out: StrPath | None, *, overwrite: bool
) -> list[Path]:
    """Write each table in one of `FORMATS`, and give the paths. See `crowdsim.export`."""
    folder = results.folder
    has_recorded = any("recorded" in row for row in results.summary["results"])
    tables = (*TABLES, *["recorded"] * has_recorded)
    if not (folder and file_names.run_files(folder, file_names.LOGS)):
        holder = f"{folder} holds" if folder else "these results have"
        warnings.warn(f"{holder} no event logs, so only runs is exported", stacklevel=3)
        tables = ("runs",)
    name = f"{results.summary['name']}-export"
    default_out = folder / file_names.EXPORT if folder else default_folder(name, reuse=False)
    out = default_out if out is None else Path(out)
    paths = [out / f"{table}.{file_format}" for table in tables]
    for path in paths:
        prepare_output(
            path, overwrite=overwrite, inputs=[folder and folder / file_names.RUNS_TABLE]
        )
        if path.exists() and not is_export(path):
            raise InputError(
                f"{path}: is not an export of crowdsim's, so it will not be replaced; move it, or "
                "pass another --out"
            )
    with contextlib.ExitStack() as stack:  # All the tables take their places, or none does.
        if folder and out.resolve() == default_out.resolve():  # Then they go when the results do.
            names = [f"{file_names.EXPORT}/{path.name}" for path in paths]
            stack.enter_context(Inventory(folder).writing(*names))
        for table, path in zip(tables, paths, strict=True):
            pieces = batches(table, results.run_records, folder)
            fill = _fill_csv if file_format == "csv" else _fill_parquet
            fill(stack.enter_context(replacing(path)), pieces)
    return paths


def _fill_csv(path: Path, pieces: Iterator[pl.DataFrame]) -> None:
    first = next(pieces)
    rows = (row for piece in itertools.chain([first], pieces) for row in piece.iter_rows())
    fill_csv(path, first.columns, rows)


def _fill_parquet(path: Path, pieces: Iterator[pl.DataFrame]) -> None:
    with tempfile.TemporaryDirectory(prefix=".crowdsim-", dir=path.parent) as scratch:
        try:
            parts = []
            for number, piece in enumerate(pieces):
                parts.append(Path(scratch, f"{number}.parquet"))
                piece.write_parquet(parts[-1])
            pl.scan_parquet(parts, glob=False).sink_parquet(path)
        except (OSError, pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
            # polars reports the system's errors as text, under several classes.
            if code := re.search(r"os error (\d+)|code: (\d+)", str(error)):
                number = int(code[1] or code[2])
                raise OSError(number, os.strerror(number)) from None
            raise OSError("could not be written; the disk may be full") from None
