"""Where runs happen: in this process, in local worker processes, or on a Dask cluster."""

import contextlib
import functools
import os
import signal
import threading
import time
from pathlib import Path
from typing import Any, Protocol

import trio

from crowdsim.errors import InputError
from crowdsim.experiment.job import Job, Record, run_job

# Runs are what is parallel. A thread pool in each would only fight over the same cores.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Lane(Protocol):
    """Does one run at a time. An executor is a list of lanes."""

    async def run(self, job: Job, folder: Path | None, compress: bool) -> Record: ...


async def run_guarded(job: Job, folder: Path | None, compress: bool) -> Record:
    """Any failure but the disk's becomes the run's record, so that the other runs go on."""
    try:
        return await run_job(job, folder, compress=compress)
    except OSError:
        raise
    except Exception as error:
        return job.failed(f"{type(error).__name__}: {error}")


def run_blocking(job: Job, folder: Path | None, compress: bool) -> Record:
    return trio.run(run_guarded, job, folder, compress)


class _InlineLane:
    run = staticmethod(run_guarded)


class _ProcessLane:
    """A pool of one process, so that a process that dies takes only its own run with it."""

    def __init__(self) -> None:
        self._pool: Any = None

    async def run(self, job: Job, folder: Path | None, compress: bool) -> Record:
        import loky

        for _attempt in range(2):
            if self._pool is None:
                self._pool = process_pool()
            try:
                future = self._pool.submit(run_blocking, job, folder, compress)
                record: Record = await trio.to_thread.run_sync(
                    future.result, abandon_on_cancel=True, limiter=trio.CapacityLimiter(1)
                )
            except loky.BrokenProcessPool:
                self.close()
            except OSError:
                raise
            except Exception as error:
                return job.failed(f"the run could not be sent to a worker process: {error}")
            else:
                return record
        return job.failed(
            "its worker process died twice: out of memory, killed, or crashed by a plugin"
        )

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(wait=True, kill_workers=True)
            self._pool = None


def process_pool(environment: dict[str, str] | None = None) -> Any:
    """One worker process."""
    import loky

    env = {**_ONE_THREAD, **(environment or {})}
    return loky.ProcessPoolExecutor(1, initializer=_follow_parent, initargs=(os.getpid(),), env=env)


def _follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it if it is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.25)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.dup2(2, 1)  # What a plugin prints must not land in the JSON on standard output.
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


@functools.cache
def _cores() -> int:
    import loky

    return int(loky.cpu_count())


class Executor(contextlib.ExitStack):
    """Hands out lanes, starting processes only when there is more than one run to do."""

    def __init__(self, jobs: int | None = None, scheduler: str | None = None) -> None:
        super().__init__()
        if jobs is not None and not 1 <= jobs <= 4096:
            raise InputError(f"--jobs must be 1 to 4,096, not {jobs}")
        self._jobs, self._scheduler = jobs, scheduler
        self._lanes: list[Lane] = []

    async def connect(self) -> None:
        if self._scheduler is not None:
            from crowdsim.experiment.cluster import connect

            self._lanes = await trio.to_thread.run_sync(connect, self._scheduler, self._jobs, self)

    def lanes(self, runs: int) -> list[Lane]:
        if self._scheduler is not None:
            return self._lanes
        wanted = min(runs, self._jobs or _cores()) if runs > 1 else 1
        if wanted == 1 and not self._lanes:
            return [_InlineLane()]
        while len(self._lanes) < wanted:
            self._lanes.append(self.enter_context(contextlib.closing(_ProcessLane())))
        return self._lanes
