"""Runs on a Dask cluster. A job carries its plugins and data, and its files come back packed."""

import contextlib
import functools
import io
import math
import tempfile
import time
import warnings
import zipfile
from pathlib import Path
from typing import Any

import trio

from crowdsim.common.errors import InputError, RunError, shown
from crowdsim.common.system.event_loops import in_thread
from crowdsim.experiments.metrics.run_record import RunRecord
from crowdsim.experiments.results.provenance import Software, installed_software
from crowdsim.experiments.runs.executors import Lane, run_blocking
from crowdsim.experiments.runs.run import LABELS_FILE, LOG_FILE, Cell, Run

_CONNECT_SECONDS, _CLOSE_SECONDS, _NO_WORKER_SECONDS, _SECONDS_BETWEEN_LOOKS = 10, 2, 120, 1.0


async def connect(address: str, jobs: int | None, stack: contextlib.ExitStack) -> list[Lane]:
    try:
        import distributed
    except ImportError:
        raise InputError(
            "--scheduler needs Dask: install crowdsim with its extra, as in pip install '.[dask]'"
        ) from None
    dask: Any = distributed
    try:
        client = await in_thread(
            lambda: dask.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        )
        stack.callback(_close, client)
        cluster = _Cluster(client, address)
        while not await cluster.threads():
            await trio.sleep(_SECONDS_BETWEEN_LOOKS)
    except (OSError, ValueError, RunError) as error:
        raise InputError(
            f"the Dask scheduler at {shown(address)} cannot be used: {error}"
        ) from None
    # Twice the threads, so that none idles while a finished run travels back.
    return [cluster] * (jobs or 2 * await cluster.threads())


def _close(client: Any) -> None:
    with contextlib.suppress(OSError):  # The scheduler may be gone already.
        client.close(timeout=_CLOSE_SECONDS)


class _Cluster:
    """Serves as every lane, and keeps one watch on the workers for all of them."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._threads, self._looked_at = 0, -math.inf
        self._deserted_at: float | None = None
        self._software = functools.cache(installed_software)

    async def threads(self) -> int:
        """How many runs the cluster can do at once. Warns when that is none, and later gives up."""
        if time.monotonic() - self._looked_at < _SECONDS_BETWEEN_LOOKS:
            return self._threads
        self._looked_at = math.inf  # Other lanes need not ask as well.
        self._threads = 0
        with trio.move_on_after(_CONNECT_SECONDS), contextlib.suppress(Exception):
            self._threads = sum((await in_thread(self._client.nthreads)).values())
        self._looked_at = now = time.monotonic()
        if self._threads:
            self._deserted_at = None
        elif self._client.status == "closed":
            raise RunError("the Dask scheduler was lost")
        elif self._deserted_at is None:
            self._deserted_at = now
            warnings.warn(
                f"no worker of the Dask cluster at {shown(self._address)} can be reached; "
                f"waiting up to {_NO_WORKER_SECONDS} s for one",
                stacklevel=1,
            )
        elif now - self._deserted_at > _NO_WORKER_SECONDS:
            raise RunError(f"the Dask cluster had no worker for {_NO_WORKER_SECONDS} s")
        return self._threads

    async def run(self, job: Run, folder: Path | None, compress: bool) -> RunRecord:
        try:
            arguments = (job, folder is not None, compress, self._software(job.cell))
            future = self._client.submit(_run_packed, *arguments, pure=False)
            record, packed = await self._outcome(future)
        except RunError:
            raise
        except Exception as error:
            if self._client.status != "running":
                raise RunError("the Dask scheduler was lost") from error
            return job.failed(f"on the cluster: {type(error).__name__}: {error}")
        if folder is not None:
            with zipfile.ZipFile(io.BytesIO(packed)) as archive:
                for name in {LOG_FILE, LABELS_FILE} & set(archive.namelist()):
                    archive.extract(name, folder)
        return record

    async def _outcome(self, future: Any) -> tuple[RunRecord, bytes]:
        done, token = trio.Event(), trio.lowlevel.current_trio_token()

        def wake(_future: object) -> None:
            with contextlib.suppress(trio.RunFinishedError):
                token.run_sync_soon(done.set)

        future.add_done_callback(wake)
        while True:
            with trio.move_on_after(_SECONDS_BETWEEN_LOOKS):
                await done.wait()
            # A finished run is lost again if its worker goes before it has been fetched.
            if future.done():
                with contextlib.suppress(TimeoutError):
                    record, packed = await in_thread(future.result, _CONNECT_SECONDS)
                    return dict(record), packed
            elif done.is_set():
                await trio.sleep(_SECONDS_BETWEEN_LOOKS)
            await self.threads()


def _run_packed(
    job: Run, keep_files: bool, compress: bool, expected: Software
) -> tuple[RunRecord, bytes]:
    _check_software(job.cell, expected)
    packed = io.BytesIO()
    with tempfile.TemporaryDirectory() as scratch:
        record = run_blocking(job, Path(scratch) if keep_files else None, compress)
        with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for path in Path(scratch).iterdir():
                archive.write(path, path.name)
    return record, packed.getvalue()


def _check_software(cell: Cell, expected: Software) -> None:
    if changes := installed_software(cell).changes_from(expected):
        raise RuntimeError(f"a worker differs from the client: {'; '.join(changes)}")
