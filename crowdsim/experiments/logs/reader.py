"""Reading event logs line by line, compressed or not."""

import contextlib
import gzip
import hashlib
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path

import orjson

from crowdsim.common.errors import InputError
from crowdsim.common.json_files import check_format
from crowdsim.experiments.logs.event_types import LogEvent
from crowdsim.experiments.results.file_names import LOGS, run_files
from crowdsim.simulator.market.log_events import LOG_FORMAT


class DamagedLog(InputError):
    """A log has a line that crowdsim cannot have written."""


def log_paths(folder: Path | None) -> list[Path]:
    """One log for each run in a results folder. It is an error if there are none."""
    if folder is None:
        raise InputError("these results have no logs; pass out= to crowdsim.run to keep them")
    by_run = {run_id_of(path): path for path in reversed(run_files(folder, LOGS))}
    if not by_run:
        raise InputError(f"{folder}: holds no event logs; run without --no-log to keep them")
    return [by_run[run] for run in sorted(by_run)]


def run_id_of(path: Path) -> str:
    return path.name.partition(".")[0]


class LogReader:
    """The events of one log. A log cut off mid-line is read up to there, with a warning."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.line_number = 0
        self.is_cut = False
        self._digest = hashlib.sha256()

    @property
    def sha256(self) -> str:
        """The digest of the lines that have been read so far."""
        return self._digest.hexdigest()

    def __iter__(self) -> Iterator[LogEvent]:
        with (gzip.open if self.path.suffix == ".gz" else open)(self.path, "rb") as file:
            try:
                for self.line_number, line in enumerate(file, 1):
                    self._digest.update(line)
                    try:
                        event = orjson.loads(line)
                    except ValueError:
                        if line.endswith(b"\n"):
                            raise self._damaged("it is not JSON") from None
                        raise EOFError from None
                    if self.line_number == 1:
                        check_format(event, LOG_FORMAT, self.path)
                    yield event
            except EOFError:
                self.is_cut = True
                warnings.warn(
                    f"{self.path} is cut off at line {self.line_number:,}; it was read up to there",
                    stacklevel=2,
                )
            except (gzip.BadGzipFile, zlib.error) as error:
                raise self._damaged(str(error)) from None

    @contextlib.contextmanager
    def blaming_line(self) -> Iterator[None]:
        """Turn an error in the code that uses the events into a `DamagedLog` at this line."""
        try:
            yield
        except InputError:
            raise
        except (LookupError, TypeError, ValueError, AttributeError) as error:
            raise self._damaged(f"{type(error).__name__}: {error}") from None

    def _damaged(self, why: str) -> DamagedLog:
        return DamagedLog(f"{self.path}: line {self.line_number:,} is damaged: {why}")
