"""Reading users' files with clear errors, writing files atomically, and locking folders."""

import codecs
import contextlib
import csv
import itertools
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from crowdsim.common.errors import InputError
from crowdsim.common.text import csv_cell

StrPath = str | os.PathLike[str]

LOCK = ".crowdsim-lock"

_UNDECODED_BYTE = re.compile("[\udc80-\udcff]")
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, limit: int) -> bytes:
    """The content of a file of at most `limit` bytes. Any failure is an InputError."""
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
    marked = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    certain = marked or encoding or _unmarked_utf16(data)
    try:
        return data.decode(certain or "utf-8").lstrip("\ufeff"), False
    except LookupError:
        raise InputError(f"unknown encoding {certain!r}") from None
    except UnicodeError as error:
        if certain:
            raise InputError(f"{path}: is not valid {certain}: {error}") from None
    text = data.decode("utf-8", errors="surrogateescape")
    strays = len(_UNDECODED_BYTE.findall(text))
    if len(re.findall(r"[^\0-\x7f]", text)) < 2 * strays:  # Not just a stray byte in UTF-8.
        text = data.decode("cp1252", errors="surrogateescape")
    return _UNDECODED_BYTE.sub(_as_windows_1252, text), True


def _as_windows_1252(stray: re.Match[str]) -> str:
    """Every byte keeps a character of its own, so distinct ids and labels stay distinct."""
    byte = ord(stray.group()) - 0xDC00
    return bytes([byte]).decode("cp1252", errors="ignore") or chr(byte)


def _unmarked_utf16(data: bytes) -> str | None:
    """Recognise UTF-16 with no byte order mark by where its zero bytes are."""
    head = data[:2000]
    if head[1::2].count(0) > len(head) / 4:
        return "utf-16-le"
    return "utf-16-be" if head[::2].count(0) > len(head) / 4 else None


def flush_to_disk(path: Path) -> None:
    with path.open("r+b") as file:
        os.fsync(file.fileno())


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path, which replaces `path` once the block has ended without error."""
    scratch = path.with_name(f".crowdsim-{os.urandom(8).hex()}.partial")
    try:
        yield scratch
        flush_to_disk(scratch)
        scratch.replace(path)
    except OSError as error:
        if error.filename not in (None, str(scratch)):
            raise
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None
    finally:
        with contextlib.suppress(OSError):
            scratch.unlink()


def write_atomically(path: Path, data: bytes) -> None:
    """Write a file atomically: it has either its old content or all of the new."""
    with replacing(path) as scratch:
        scratch.write_bytes(data)


def write_csv(
    path: Path, header: Sequence[str], rows: Iterable[Iterable[object]], *, verbatim: bool = False
) -> None:
    """`fill_csv`, but atomically."""
    with replacing(path) as scratch:
        fill_csv(scratch, header, rows, verbatim=verbatim)


def fill_csv(
    path: Path, header: Sequence[str], rows: Iterable[Iterable[object]], *, verbatim: bool = False
) -> None:
    """Write a CSV file. Unless `verbatim`, cells that look like formulas are escaped."""
    with path.open("w", newline="", encoding="utf-8") as file:
        lines = itertools.chain([header], rows)
        csv.writer(file).writerows(lines if verbatim else (map(csv_cell, row) for row in lines))


def prepare_output(path: StrPath, *, overwrite: bool, inputs: Iterable[object] = ()) -> Path:
    """Check that an output file may be written, make its folder, and return its path."""
    path = Path(path)
    check_not_read([path], inputs)
    if os.path.isdir(path):
        raise InputError(f"{path}: is a folder; name a file")
    if os.path.exists(path) and not path.is_file():
        raise InputError(f"{path}: is a device or a pipe, which would be replaced; name a file")
    if os.path.lexists(path) and not overwrite:
        raise InputError(f"{path}: already exists; pass --overwrite to replace it")
    make_folder(path.parent)
    return path


def check_not_read(paths: Iterable[Path], inputs: Iterable[object]) -> None:
    """Refuse to replace or delete an input, under whatever name or link it was given."""
    read = set(map(_identity, inputs)) - {None}
    for path in paths if read else ():
        if _identity(path) in read:
            raise InputError(
                f"{path}: is one of the files being read, and would be lost; write somewhere else"
            )


def _identity(source: object) -> tuple[int, int] | None:
    """A file's device and inode, which are the same under all of its names."""
    with contextlib.suppress(OSError, ValueError):
        if isinstance(source, str | os.PathLike):
            status = os.stat(source)
            return status.st_dev, status.st_ino
    return None


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except (OSError, ValueError) as error:
        raise InputError(
            f"{path}: cannot be made a folder: {getattr(error, 'strerror', error)}"
        ) from None


@contextlib.contextmanager
def locked(folder: Path, *, leaves_file: bool = True) -> Iterator[None]:
    """Keep other crowdsim processes from writing there. The lock dies with the process."""
    import filelock

    make_folder(folder)
    path, busy = folder / LOCK, InputError(f"{folder}: another crowdsim process is writing there")
    lock = filelock.FileLock(path, timeout=0, thread_local=False)
    with contextlib.ExitStack() as stack:
        try:
            with path.open("ab") as seen:
                stack.enter_context(lock)
                # Its last holder may have removed the file meanwhile, and then it locks nobody out.
                if not (path.exists() and os.path.samestat(os.fstat(seen.fileno()), path.stat())):
                    raise busy
        except filelock.Timeout:
            raise busy from None
        except OSError as error:
            raise InputError(f"{folder}: cannot be written: {error.strerror}") from None
        try:
            yield
        finally:
            if not leaves_file:
                with contextlib.suppress(OSError):
                    path.unlink()


def file_problem(error: OSError) -> str:
    """An OSError as a message that names the file."""
    return f"{error.filename or 'a file'}: {error.strerror or error}"
