"""Where runs happen: in local worker processes, in this process, or on a Dask cluster."""

import contextlib
import functools
import gc
from collections.abc import Iterator
from pathlib import Path
from typing import Protocol

import trio

from crowdsim.common.errors import InputError, RunError
from crowdsim.common.system.parent_process import Child, ProcessDied
from crowdsim.experiments.metrics.run_record import RunRecord
from crowdsim.experiments.runs import memory_estimate
from crowdsim.experiments.runs.plan import Plan
from crowdsim.experiments.runs.run import Run, simulate
from crowdsim.plugin_api.registry import PluginFile


class Lane(Protocol):
    """Does one run at a time. An executor is a list of lanes."""

    async def run(self, job: Run, folder: Path | None, compress: bool) -> RunRecord: ...


async def run_guarded(job: Run, folder: Path | None, compress: bool) -> RunRecord:
    """Any failure but the disk's becomes the run's record, so that the other runs go on."""
    with _collected_afterwards():
        try:
            return await simulate(job, folder, compress=compress)
        except OSError:
            raise
        except MemoryError:
            pass  # There is no room to word the failure until the run's objects are gone.
        except Exception as error:
            return job.failed(f"{type(error).__name__}: {error}")
    return job.failed(memory_estimate.shortage(job.cell))


@contextlib.contextmanager
def _collected_afterwards() -> Iterator[None]:
    """A market keeps millions of objects alive in one web of cycles, and then drops them all.

    Searching for garbage during the run is therefore wasted, and after it is needed: left to
    the collector's own timing, dead markets pile up.
    """
    young, middle, old = gc.get_threshold()
    promotions = [generation["collections"] for generation in gc.get_stats()[1:]]
    gc.set_threshold(max(young, 200_000) if young else 0, middle, old)
    try:
        yield
    finally:
        gc.set_threshold(young, middle, old)
        grew_old = promotions != [generation["collections"] for generation in gc.get_stats()[1:]]
        gc.collect(2 if grew_old else 1)


def run_blocking(job: Run, folder: Path | None, compress: bool) -> RunRecord:
    return trio.run(run_guarded, job, folder, compress)


class _InlineLane:
    run = staticmethod(run_guarded)


class _ProcessLane(Child):
    """A process of its own, so that a process that dies takes only its own run with it."""

    async def run(self, job: Run, folder: Path | None, compress: bool) -> RunRecord:
        try:
            self.start()
        except OSError as error:
            raise RunError(
                f"a worker process cannot be started: {error.strerror}; pass a lower --jobs"
            ) from None
        for _attempt in range(2):  # The first death may be the doing of an earlier run.
            try:
                return await self.call(run_blocking, job, folder, compress)
            except ProcessDied as death:
                ending = str(death)
            except OSError:
                raise
            except MemoryError:
                self.close()
                return job.failed(memory_estimate.shortage(job.cell))
            except Exception as error:
                return job.failed(f"the run could not be sent to a worker process: {error}")
        likely = "memory ran out" if "SIGKILL" in ending else "a plugin ended it"
        return job.failed(f"its worker process died twice: it {ending}; most likely {likely}")


@functools.cache
def cores() -> int:
    import loky  # It heeds a container's quota, which os.cpu_count does not.

    return int(loky.cpu_count())


class Executor(contextlib.ExitStack):
    """Hands out lanes. With one job, runs happen in this process."""

    def __init__(self, jobs: int | None = None, scheduler: str | None = None) -> None:
        super().__init__()
        if jobs is not None and not 1 <= jobs <= 4096:
            raise InputError(f"--jobs must be 1 to 4,096, not {jobs}")
        self._jobs, self._scheduler = jobs, scheduler
        self._lanes: list[Lane] = []

    async def connect(self) -> None:
        if self._scheduler is not None:
            from crowdsim.experiments.runs.dask_cluster import connect

            self._lanes = await connect(self._scheduler, self._jobs, self)

    def check(self, plan: Plan) -> None:
        """Refuse a plan that cannot fit. A cluster's memory is its own affair."""
        if self._scheduler is None:
            memory_estimate.check_fits(plan)

    def lanes(self, plan: Plan, runs: int) -> list[Lane]:
        if self._scheduler is not None:
            return self._lanes
        if self._jobs == 1 or (self._jobs is None and _shares_objects_with_caller(plan)):
            return [_InlineLane()]
        wanted = runs
        if runs > 1:
            wanted = min(runs, self._jobs or cores(), memory_estimate.runs_at_once(plan))
        while len(self._lanes) < wanted:
            self._lanes.append(self.enter_context(_ProcessLane()))
        return self._lanes[:wanted]


def _shares_objects_with_caller(plan: Plan) -> bool:
    """Programs rely on a single run seeing their classes and modules as they have left them."""
    sources = plan.cells[0].plugins
    is_from_files = sources and all(isinstance(source, PluginFile) for source in sources)
    return plan.size == 1 and not is_from_files
