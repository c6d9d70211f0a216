"""Reading Parquet. A few kilobytes can stand for gigabytes, so a child process unpacks it."""

import io
from typing import TYPE_CHECKING

from crowdsim.common import limits
from crowdsim.common.errors import InputError
from crowdsim.common.system.event_loops import run_trio
from crowdsim.common.system.parent_process import ChildProcess, MemoryLimitExceeded, ProcessDied
from crowdsim.common.text import size_text
from crowdsim.labels.reading.containers.size_limits import TableSize

if TYPE_CHECKING:
    import polars as pl

# polars itself, and a table within the limits, fit into this.
_ALLOWANCE = 2 * limits.LABEL_FILE_BYTES
_FEW_THREADS = {"POLARS_MAX_THREADS": "1", "_RJEM_MALLOC_CONF": "background_thread:false"}


def parquet_rows(origin: str, data: bytes) -> list[tuple[object, ...]]:
    """The names of the columns, and then each row."""
    with ChildProcess(_FEW_THREADS, quiet=True, most_memory=_ALLOWANCE + 3 * len(data)) as child:
        try:
            names, pieces = run_trio(lambda: child.call(_unpack, origin, data))
        except MemoryLimitExceeded:
            raise InputError(
                f"{origin}: unpacks to more than the limit of {size_text(limits.LABEL_FILE_BYTES)}"
            ) from None
        except ProcessDied as death:
            raise InputError(f"{origin}: cannot be read as Parquet: its reader {death}") from None
    return [names, *zip(*pieces, strict=True)]


def _unpack(origin: str, data: bytes) -> tuple[tuple[str, ...], list[list[object]]]:
    import polars as pl

    try:
        table = pl.scan_parquet(io.BytesIO(data))
        rows = table.select(pl.len()).collect().item()
        TableSize(cells=rows * len(table.collect_schema()), rows=rows).check(origin, len(data))
        frame = table.collect()
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise InputError(f"{origin}: cannot be read as Parquet: {error}") from None
    size = sum(map(_measure, frame), TableSize(rows=rows))
    size.check(origin, len(data))
    size.check_fits(origin)
    return tuple(frame.columns), list(map(_values, frame))


def _values(column: "pl.Series") -> list[object]:
    """A column's values. Equal values are one object, and stay so when pickled for the parent."""
    if column.dtype.is_nested():
        return column.to_list()
    interned: dict[object, object] = {}
    pieces = (column.slice(start, 1000).to_list() for start in range(0, len(column), 1000))
    return [interned.setdefault(value, value) for piece in pieces for value in piece]


def _measure(column: "pl.Series") -> TableSize:
    import polars as pl

    if isinstance(column.dtype, pl.Struct):
        return sum(map(_measure, column.struct.unnest()), TableSize(rows=len(column)))
    if column.dtype.is_nested():
        return _measure(column.explode()) + TableSize(rows=len(column))
    text_bytes = 0
    if column.dtype in (pl.String, pl.Binary, pl.Categorical, pl.Enum):
        as_bytes = column if column.dtype == pl.Binary else column.cast(pl.String).cast(pl.Binary)
        text_bytes = int(as_bytes.bin.size().cast(pl.Int64).sum())
    return TableSize(len(column) - column.null_count(), len(column), text_bytes)
