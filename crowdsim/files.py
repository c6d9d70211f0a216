"""Reading users' files with a clear error, and writing ours whole or not at all."""

import codecs
import contextlib
import csv
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from crowdsim.errors import InputError
from crowdsim.text import csv_cell

StrPath = str | os.PathLike[str]

_STRAY = re.compile("[\udc80-\udcff]")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f"{path}: is a folder, not a file")
        data = b""
        if path.stat().st_size <= limit:
            with path.open("rb") as file:  # A pipe or a device has no size to check beforehand.
                data = file.read() if path.is_file() else file.read(limit + 1)
        if max(len(data), path.stat().st_size) > limit:
            raise InputError(f"{path}: is larger than the limit of {limit // 2**20:,} MiB")
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}") from None
    return data


def decode(data: bytes, path: object, encoding: str | None = None) -> tuple[str, bool]:
    """The text of a file, and whether its encoding had to be assumed to be Windows-1252."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    certain = marked or encoding or _unmarked_utf16(data)
    try:
        return data.decode(certain or "utf-8").lstrip("\ufeff"), False
    except LookupError:
        raise InputError(f"unknown encoding {certain!r}") from None
    except UnicodeError as error:
        if certain:
            raise InputError(f"{path}: is not valid {certain}: {error}") from None
    text = data.decode("utf-8", errors="surrogateescape")
    strays = len(_STRAY.findall(text))
    if len(re.findall(r"[^\0-\x7f]", text)) < 2 * strays:  # Not just a stray byte in UTF-8.
        text = data.decode("cp1252", errors="surrogateescape")
    return _STRAY.sub(_as_windows_1252, text), True


def _as_windows_1252(stray: re.Match[str]) -> str:
    """Every byte keeps a character of its own, so distinct ids and labels stay distinct."""
    byte = ord(stray.group()) - 0xDC00
    return bytes([byte]).decode("cp1252", errors="ignore") or chr(byte)


def _unmarked_utf16(data: bytes) -> str | None:
    head = data[:2000]
    if head[1::2].count(0) > len(head) / 4:
        return "utf-16-le"
    return "utf-16-be" if head[::2].count(0) > len(head) / 4 else None


def flush_to_disk(path: Path) -> None:
    with path.open("r+b") as file:
        os.fsync(file.fileno())


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch path that takes the place of `path` once it is completely written."""
    scratch = path.with_name(f".{path.name}.partial")
    try:
        yield scratch
        flush_to_disk(scratch)
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def write_whole(path: Path, data: bytes) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(data)


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    with replacing(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(map(csv_cell, header))
        writer.writerows(map(csv_cell, row) for row in rows)


def claim(path: StrPath, *, overwrite: bool) -> Path:
    """A path that the user asked to have written, with its folder made."""
    path = Path(path)
    if path.is_dir():
        raise InputError(f"{path}: is a folder; name a file")
    if path.exists() and not overwrite:
        raise InputError(f"{path}: already exists; pass --overwrite to replace it")
    make_folder(path.parent)
    return path


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except (OSError, ValueError) as error:
        raise InputError(
            f"{path}: cannot be made a folder: {getattr(error, 'strerror', error)}"
        ) from None
