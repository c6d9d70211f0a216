"""Opening a file, archive, folder or data frame, by what it holds and whatever its name says."""

import contextlib
import functools
import gzip
import io
import os
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path, PurePosixPath
from typing import Any

import attrs

from crowdsim.common import limits
from crowdsim.common.errors import InputError
from crowdsim.common.files import decode, read_bytes
from crowdsim.labels.reading.containers.csv_files import read_delimited
from crowdsim.labels.reading.containers.json_files import looks_like_json, read_json
from crowdsim.labels.reading.containers.sheet import Sheet, of_values
from crowdsim.labels.reading.containers.size_limits import TableSize, size_of_text
from crowdsim.labels.reading.containers.xlsx_files import read_workbook

_GZIP, _ZIP, _PARQUET, _OLD_EXCEL = b"\x1f\x8b", b"PK\x03\x04", b"PAR1", b"\xd0\xcf\x11\xe0"
_TABLE = re.compile(
    r".*\.(csv|tsv|tab|txt|dat|json|jsonl|ndjson|manifest|parquet|xlsx)(\.gz)?", re.I
)
_CLUTTER = re.compile(r"(^|/)(\.|__MACOSX/|~\$|(readme|licen[cs]e|citation)[^/]*$)", re.I)


@attrs.frozen
class SourceContents:
    """All the sheets in a source. A workbook, an archive or a folder may have several."""

    sheets: list[Sheet]
    #: By path: why a file in an archive or a folder could not be read.
    unreadable: dict[str, InputError] = attrs.field(factory=dict)


def origin_of(source: object) -> str:
    """The name by which messages refer to a source."""
    return os.fspath(source) if isinstance(source, str | os.PathLike) else "the data frame"


def open_source(source: object, encoding: str | None = None) -> SourceContents:
    """Read the rows of a file, a folder, or a polars or pandas frame."""
    origin = origin_of(source)
    if not isinstance(source, str | os.PathLike):
        return SourceContents([_frame(origin, source)])
    if os.path.isdir(origin):
        return _folder(origin, encoding)
    data = read_bytes(Path(source), limits.LABEL_FILE_BYTES)
    if (
        data.startswith(_ZIP)
        and "xl/workbook.xml" not in (archive := _zip(origin, data)).namelist()
    ):
        files = [member for member in archive.infolist() if not member.is_dir()]
        readers = {member.filename: functools.partial(archive.read, member) for member in files}
        return _members(origin, readers, encoding, packed_bytes=len(data))
    return SourceContents(_file(origin, data, encoding, len(data)))


def _file(origin: str, data: bytes, encoding: str | None, packed_bytes: int) -> list[Sheet]:
    if data.startswith(_GZIP):
        with _refusing_damage(origin, "gzip"):
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(limits.LABEL_FILE_BYTES + 1)
        TableSize(text_bytes=len(data)).check(origin)
    if data.startswith(_PARQUET):
        from crowdsim.labels.reading.containers.parquet_files import parquet_rows

        return [of_values(origin, parquet_rows(origin, data))]
    if data.startswith(_ZIP):
        _zip(origin, data)
        with _refusing_damage(origin, "xlsx"):
            return read_workbook(origin, data)
    if data.startswith(_OLD_EXCEL):
        raise InputError(f"{origin}: is an old or locked Excel file; save it as .xlsx or CSV")
    size = size_of_text(data)
    size.check(origin, packed_bytes)
    size.check_fits(origin)
    text, assumed = decode(data, origin, encoding)
    if "\0" in (text := text.rstrip("\0")):
        raise InputError(f"{origin}: is not text (it holds NUL bytes), Parquet or xlsx")
    if assumed:
        message = f"{origin} is not all UTF-8; the rest was read as Windows-1252"
        warnings.warn(f"{message}. If its text looks wrong, pass --encoding", stacklevel=2)
    return [(read_json if looks_like_json(text) else read_delimited)(origin, text)]


def _zip(origin: str, data: bytes) -> zipfile.ZipFile:
    with _refusing_damage(origin, "zip or xlsx"):
        archive = zipfile.ZipFile(io.BytesIO(data))
    TableSize(text_bytes=sum(part.file_size for part in archive.infolist())).check(origin)
    return archive


def _folder(origin: str, encoding: str | None) -> SourceContents:
    readers, size = {}, 0
    for folder, inner, files in os.walk(origin):
        inner[:] = [name for name in inner if not name.startswith(".")]
        for path in (Path(folder, name) for name in files if _TABLE.fullmatch(name)):
            if path.is_file():
                size += path.stat().st_size
                TableSize(text_bytes=size).check(origin)
                readers[path.relative_to(origin).as_posix()] = path.read_bytes
    return _members(origin, readers, encoding, packed_bytes=size)


def _members(
    origin: str, readers: Mapping[str, Callable[[], bytes]], encoding: str | None, packed_bytes: int
) -> SourceContents:
    """Read the files of an archive or a folder. `readers` gives the bytes of each path."""
    paths = sorted(path for path in readers if not _CLUTTER.search(path))
    contents, size = SourceContents([]), TableSize()
    for path in paths if len(paths) == 1 else filter(_TABLE.fullmatch, paths):
        try:
            with _refusing_damage(f"{origin}/{path}", "a file"):
                data = readers[path]()
            sheets = _file(f"{origin}/{path}", data, encoding, packed_bytes)
        except InputError as error:
            contents.unreadable[path] = error
            continue
        for sheet in sheets:
            part = str(PurePosixPath(path, sheet.part if len(sheets) > 1 else ""))
            contents.sheets.append(attrs.evolve(sheet, part=part))
            cells, empty = sum(map(len, sheet.rows)), sum(row.count("") for row in sheet.rows)
            size += TableSize(cells - empty, cells, rows=len(sheet.rows))
        size.check(origin, packed_bytes)
    if not contents.sheets:
        raise next(iter(contents.unreadable.values()), InputError(f"{origin}: holds no table"))
    return contents


@contextlib.contextmanager
def _refusing_damage(origin: str, kind: str) -> Iterator[None]:
    """Turn whatever a library raises for a damaged file into an InputError."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # These libraries raise anything.
        raise InputError(f"{origin}: cannot be read as {kind}: {error}") from None


def _frame(origin: str, frame: Any) -> Sheet:
    if hasattr(frame, "iter_rows"):
        return of_values(origin, [frame.columns, *frame.iter_rows()])
    if hasattr(frame, "itertuples"):
        frame = frame.reset_index() if any(frame.index.names) else frame
        cells = frame.astype(object).where(frame.notna(), None)
        return of_values(origin, [frame.columns, *cells.itertuples(index=False)])
    raise InputError(f"labels come from a path or a data frame, not {type(frame).__name__}")
