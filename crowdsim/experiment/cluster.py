"""Runs on a Dask cluster. A job carries its plugins and data, and its files come back packed."""

import contextlib
import io
import tempfile
import zipfile
from pathlib import Path
from typing import Any

import trio

from crowdsim._version import __version__
from crowdsim.errors import InputError, RunError, shown
from crowdsim.experiment.executors import Lane, run_blocking
from crowdsim.experiment.job import LABELS_FILE, LOG_FILE, Job, Record

_CONNECT_SECONDS, _FIRST_WORKER_SECONDS = 10, 120


def connect(address: str, jobs: int | None, stack: contextlib.ExitStack) -> list[Lane]:
    try:
        import distributed
    except ImportError:
        raise InputError(
            "--scheduler needs Dask: install crowdsim with its extra, as in pip install '.[dask]'"
        ) from None
    dask: Any = distributed
    try:
        client = dask.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        stack.callback(client.close)
        client.wait_for_workers(1, timeout=_FIRST_WORKER_SECONDS)
    except (OSError, ValueError, distributed.exceptions.WorkerStartTimeoutError) as error:
        raise InputError(
            f"the Dask scheduler at {shown(address)} cannot be used: {error}"
        ) from None
    # Twice the threads, so that none idles while a finished run travels back.
    return [_DaskLane(client)] * (jobs or 2 * sum(client.nthreads().values()))


class _DaskLane:
    def __init__(self, client: Any) -> None:
        self._client = client

    async def run(self, job: Job, folder: Path | None, compress: bool) -> Record:
        return await trio.to_thread.run_sync(
            self._run,
            job,
            folder,
            compress,
            abandon_on_cancel=True,
            limiter=trio.CapacityLimiter(1),
        )

    def _run(self, job: Job, folder: Path | None, compress: bool) -> Record:
        try:
            arguments = (job, folder is not None, compress, __version__)
            record, packed = self._client.submit(_run_packed, *arguments, pure=False).result()
        except Exception as error:
            if self._client.status != "running":
                raise RunError("the Dask scheduler was lost; --resume does the rest") from error
            return job.failed(f"on the cluster: {type(error).__name__}: {error}")
        if folder is not None:
            with zipfile.ZipFile(io.BytesIO(packed)) as archive:
                for name in {LOG_FILE, LABELS_FILE} & set(archive.namelist()):
                    archive.extract(name, folder)
        return dict(record)


def _run_packed(job: Job, keep_files: bool, compress: bool, version: str) -> tuple[Record, bytes]:
    if version != __version__:
        raise RuntimeError(f"a worker has crowdsim {__version__}, and the client {version}")
    packed = io.BytesIO()
    with tempfile.TemporaryDirectory() as scratch:
        record = run_blocking(job, Path(scratch) if keep_files else None, compress)
        with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for path in Path(scratch).iterdir():
                archive.write(path, path.name)
    return record, packed.getvalue()
