"""Runs on a Dask cluster. A run carries its plugins and data, and its files come back zipped."""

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

from crowdsim.common.errors import InputError, RunError, quoted
from crowdsim.common.system.event_loops import in_thread
from crowdsim.experiments.metrics.run_record import RunRecord
from crowdsim.experiments.runs.guarded_run import run_blocking
from crowdsim.experiments.runs.provenance import Software, installed_software
from crowdsim.experiments.runs.run import LABELS_FILE, LOG_FILE, Cell, Run

_CONNECT_SECONDS, _CLOSE_SECONDS, _NO_WORKER_SECONDS, _POLL_SECONDS = 10, 2, 120, 1.0


async def connect(
    address: str, processes: int | None, stack: contextlib.ExitStack
) -> list["DaskCluster"]:
    """Connect until `stack` closes, and give a slot for each run to have on the cluster at once."""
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
        cluster = DaskCluster(client, address)
        while not await cluster.threads():
            await trio.sleep(_POLL_SECONDS)
    except (OSError, ValueError, RunError) as error:
        raise InputError(
            f"the Dask scheduler at {quoted(address)} cannot be used: {error}"
        ) from None
    # Twice the threads, so that none idles while a finished run travels back.
    return [cluster] * (processes or 2 * await cluster.threads())


def _close(client: Any) -> None:
    with contextlib.suppress(OSError):  # The scheduler may be gone already.
        client.close(timeout=_CLOSE_SECONDS)


class DaskCluster:
    """Serves as every slot of an executor, and polls the cluster's workers once for them all."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._threads, self._polled_at = 0, -math.inf
        self._without_workers_since: float | None = None
        self._software = functools.cache(installed_software)

    async def threads(self) -> int:
        """How many runs the cluster can do at once. Warns when that is none, and later gives up."""
        if time.monotonic() - self._polled_at < _POLL_SECONDS:
            return self._threads
        self._polled_at = math.inf  # Other slots need not ask as well.
        self._threads = 0
        with trio.move_on_after(_CONNECT_SECONDS), contextlib.suppress(Exception):
            self._threads = sum((await in_thread(self._client.nthreads)).values())
        self._polled_at = now = time.monotonic()
        if self._threads:
            self._without_workers_since = None
        elif self._client.status == "closed":
            raise RunError("the Dask scheduler was lost")
        elif self._without_workers_since is None:
            self._without_workers_since = now
            warnings.warn(
                f"no worker of the Dask cluster at {quoted(self._address)} can be reached; "
                f"waiting up to {_NO_WORKER_SECONDS} s for one",
                stacklevel=1,
            )
        elif now - self._without_workers_since > _NO_WORKER_SECONDS:
            raise RunError(f"the Dask cluster had no worker for {_NO_WORKER_SECONDS} s")
        return self._threads

    async def simulate(self, run: Run, folder: Path | None, compress: bool) -> RunRecord:
        try:
            arguments = (run, folder is not None, compress, self._software(run.cell))
            future = self._client.submit(_run_packed, *arguments, pure=False)
            record, packed = await self._wait_for(future)
        except RunError:
            raise
        except Exception as error:
            if self._client.status != "running":
                raise RunError("the Dask scheduler was lost") from error
            return run.failed_record(f"on the cluster: {type(error).__name__}: {error}")
        if folder is not None:
            with zipfile.ZipFile(io.BytesIO(packed)) as archive:
                for name in {LOG_FILE, LABELS_FILE} & set(archive.namelist()):
                    archive.extract(name, folder)
        return record

    async def _wait_for(self, future: Any) -> tuple[RunRecord, bytes]:
        """The result of a Dask future. Meanwhile, check that the cluster still has workers."""
        done, token = trio.Event(), trio.lowlevel.current_trio_token()

        def wake(_future: object) -> None:
            with contextlib.suppress(trio.RunFinishedError):
                token.run_sync_soon(done.set)

        future.add_done_callback(wake)
        while True:
            with trio.move_on_after(_POLL_SECONDS):
                await done.wait()
            # A finished run is lost again if its worker goes before it has been fetched.
            if future.done():
                with contextlib.suppress(TimeoutError):
                    record, packed = await in_thread(future.result, _CONNECT_SECONDS)
                    return record.copy(), packed
            elif done.is_set():
                await trio.sleep(_POLL_SECONDS)
            await self.threads()


def _run_packed(
    run: Run, keep_files: bool, compress: bool, expected: Software
) -> tuple[RunRecord, bytes]:
    """Do a run on a Dask worker, and give its record with a zip archive of its files."""
    _check_software(run.cell, expected)
    packed = io.BytesIO()
    with tempfile.TemporaryDirectory() as scratch:
        record = run_blocking(run, Path(scratch) if keep_files else None, compress)
        with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for path in Path(scratch).iterdir():
                archive.write(path, path.name)
    return record, packed.getvalue()


def _check_software(cell: Cell, expected: Software) -> None:
    if changes := installed_software(cell).changes_from(expected):
        raise RuntimeError(f"a worker differs from the client: {'; '.join(changes)}")
