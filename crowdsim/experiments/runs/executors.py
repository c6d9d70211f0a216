"""Where runs happen: in local worker processes, in this process, or on a Dask cluster."""

import contextlib
import functools
from pathlib import Path
from typing import Protocol

from crowdsim.common.errors import InputError, RunError
from crowdsim.common.system.parent_process import ChildProcess, ProcessDied
from crowdsim.experiments.metrics.run_record import RunRecord
from crowdsim.experiments.runs import memory_estimate
from crowdsim.experiments.runs.guarded_run import run_blocking, run_guarded
from crowdsim.experiments.runs.plan import Plan
from crowdsim.experiments.runs.run import Run
from crowdsim.plugin_api.registry import PluginFile


class RunSlot(Protocol):
    """Something that does one run at a time. An executor has a slot for each parallel run."""

    async def simulate(self, run: Run, folder: Path | None, compress: bool) -> RunRecord: ...


class _InlineSlot:
    """Does its runs in this process and this event loop."""

    simulate = staticmethod(run_guarded)


class _ProcessSlot(ChildProcess):
    """Does its runs in a child process, so that a process that dies takes only one run with it."""

    async def simulate(self, run: Run, folder: Path | None, compress: bool) -> RunRecord:
        try:
            self.start()
        except OSError as error:
            raise RunError(
                f"a worker process cannot be started: {error.strerror}; pass a lower --jobs"
            ) from None
        for _attempt in range(2):  # The first death may be the doing of an earlier run.
            try:
                return await self.call(run_blocking, run, folder, compress)
            except ProcessDied as death:
                ending = str(death)
            except OSError:
                raise
            except MemoryError:
                self.close()
                return run.failed_record(memory_estimate.out_of_memory_message(run.cell))
            except Exception as error:
                return run.failed_record(f"the run could not be sent to a worker process: {error}")
        likely = "memory ran out" if "SIGKILL" in ending else "a plugin ended it"
        return run.failed_record(
            f"its worker process died twice: it {ending}; most likely {likely}"
        )


@functools.cache
def cores() -> int:
    """The number of cores that this process may use."""
    import loky  # It heeds a container's quota, which os.cpu_count does not.

    return int(loky.cpu_count())


class Executor(contextlib.ExitStack):
    """Hands out slots for runs, and closes them on exit.

    `processes` is the user's `--jobs`. If it is 1, the runs happen in this process.
    """

    def __init__(self, processes: int | None = None, scheduler: str | None = None) -> None:
        super().__init__()
        if processes is not None and not 1 <= processes <= 4096:
            raise InputError(f"--jobs must be 1 to 4,096, not {processes}")
        self._processes, self._scheduler = processes, scheduler
        self._slots: list[RunSlot] = []

    async def connect(self) -> None:
        """Connect to the Dask cluster, if there is one."""
        if self._scheduler is not None:
            from crowdsim.experiments.runs.dask_cluster import connect

            self._slots = [*await connect(self._scheduler, self._processes, self)]

    def check(self, plan: Plan) -> None:
        """Refuse a plan that cannot fit in this machine's memory. A cluster's is not checked."""
        if self._scheduler is None:
            memory_estimate.check_fits(plan)

    def slots(self, plan: Plan, runs: int) -> list[RunSlot]:
        """As many slots as are worth having for so many of the plan's runs."""
        if self._scheduler is not None:
            return self._slots
        if self._processes == 1 or (self._processes is None and _shares_objects_with_caller(plan)):
            return [_InlineSlot()]
        wanted = runs
        if runs > 1:
            wanted = min(runs, self._processes or cores(), memory_estimate.runs_at_once(plan))
        while len(self._slots) < wanted:
            self._slots.append(self.enter_context(_ProcessSlot()))
        return self._slots[:wanted]


def _shares_objects_with_caller(plan: Plan) -> bool:
    """Programs rely on a single run seeing their classes and modules as they have left them."""
    sources = plan.cells[0].plugins
    is_from_files = sources and all(isinstance(source, PluginFile) for source in sources)
    return plan.size == 1 and not is_from_files
