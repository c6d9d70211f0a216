"""The event log: structlog events, rendered by orjson and streamed to a JSON Lines file."""

import gzip
import hashlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, BinaryIO, cast

import orjson
import structlog

_LINES_PER_WRITE = 1024


class _Sink:
    """A structlog logger that writes lines in batches, and keeps a digest of them."""

    def __init__(self, file: BinaryIO) -> None:
        self.digest = hashlib.sha256()
        self._file = file
        self._lines: list[bytes] = []

    def info(self, line: bytes) -> None:
        lines = self._lines
        lines.append(line)
        if len(lines) >= _LINES_PER_WRITE:
            self.flush()

    def flush(self) -> None:
        chunk = b"".join(self._lines)
        self._lines.clear()
        self.digest.update(chunk)
        self._file.write(chunk)


def _render(_logger: object, _method: str, event: Any) -> bytes:
    return orjson.dumps(event, option=orjson.OPT_APPEND_NEWLINE)


class EventLog(structlog.BoundLoggerBase):
    """An open log file. It has its own processors, so structlog's configuration plays no part."""

    def __init__(self, path: Path, *, compress: bool = False) -> None:
        self._raw = path.open("wb")
        self._file: BinaryIO = self._raw
        if compress:  # No name and no time in the header, so equal logs stay equal bytes.
            self._file = cast(BinaryIO, gzip.GzipFile("", "wb", 3, self._raw, mtime=0))
        self._sink = _Sink(self._file)
        super().__init__(self._sink, [_render], {})

    def record(self, event: Mapping[str, object]) -> None:
        """Log one event. Taking a dictionary spares the copies that keyword arguments cost."""
        rendered: Any = event
        for processor in self._processors:
            rendered = processor(self._sink, "info", rendered)
        self._sink.info(rendered)

    def flush(self) -> None:
        self._sink.flush()
        self._file.flush()

    def close(self) -> str:
        """Write what is buffered, and return the SHA-256 of the uncompressed lines."""
        with self._raw, self._file:
            self._sink.flush()
        return self._sink.digest.hexdigest()
