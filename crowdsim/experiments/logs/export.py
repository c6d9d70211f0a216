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
from crowdsim.common.files import StrPath, claim, fill_csv, replacing
from crowdsim.experiments.logs.frames import TABLES, batches
from crowdsim.experiments.results import file_names
from crowdsim.experiments.results.file_inventory import Inventory
from crowdsim.experiments.results.legacy_folders import is_export
from crowdsim.experiments.results.store import default_folder
from crowdsim.experiments.results.stored_results import StoredResults

FORMATS = ("parquet", "csv")


def export_frames(
    results: StoredResults, format: str, out: StrPath | None, *, overwrite: bool
) -> list[Path]:
    home = results.folder
    has_recorded = any("recorded" in row for row in results.summary["results"])
    tables = (*TABLES, *["recorded"] * has_recorded)
    if not (home and file_names.run_files(home, file_names.LOGS)):
        holder = f"{home} holds" if home else "these results have"
        warnings.warn(f"{holder} no event logs, so only runs is exported", stacklevel=2)
        tables = ("runs",)
    new = f"{results.summary['name']}-export"
    usual = home / file_names.EXPORT if home else default_folder(new, reuse=False)
    out = usual if out is None else Path(out)
    paths = [out / f"{table}.{format}" for table in tables]
    for path in paths:
        claim(path, overwrite=overwrite, inputs=[home and home / file_names.RUNS_TABLE])
        if path.exists() and not is_export(path):
            raise InputError(
                f"{path}: is not an export of crowdsim's, so it will not be replaced; move it, or "
                "pass another --out"
            )
    with contextlib.ExitStack() as stack:  # All the tables take their places, or none does.
        if home and out.resolve() == usual.resolve():  # Then they go when the results do.
            names = [f"{file_names.EXPORT}/{path.name}" for path in paths]
            stack.enter_context(Inventory(home).writing(*names))
        for table, path in zip(tables, paths, strict=True):
            pieces = batches(table, results.run_records, home)
            fill = _fill_csv if format == "csv" else _fill_parquet
            fill(stack.enter_context(replacing(path)), pieces)
    return paths


def _fill_csv(path: Path, pieces: Iterator[pl.DataFrame]) -> None:
    first = next(pieces)
    rows = (row for piece in itertools.chain([first], pieces) for row in piece.iter_rows())
    fill_csv(path, first.columns, rows)


def _fill_parquet(path: Path, pieces: Iterator[pl.DataFrame]) -> None:
    with tempfile.TemporaryDirectory(prefix=".crowdsim-", dir=path.parent) as folder:
        try:
            parts = []
            for number, piece in enumerate(pieces):
                parts.append(Path(folder, f"{number}.parquet"))
                piece.write_parquet(parts[-1])
            pl.scan_parquet(parts, glob=False).sink_parquet(path)
        except (OSError, pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
            # polars reports the system's errors as text, under several classes.
            if found := re.search(r"os error (\d+)|code: (\d+)", str(error)):
                number = int(found[1] or found[2])
                raise OSError(number, os.strerror(number)) from None
            raise OSError("could not be written; the disk may be full") from None
