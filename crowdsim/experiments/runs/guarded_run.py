"""Simulating a run so that its failure, or the memory that it leaves, does not harm the others."""

import contextlib
import gc
from collections.abc import Iterator
from pathlib import Path

import trio

from crowdsim.experiments.metrics.run_record import RunRecord
from crowdsim.experiments.runs import memory_estimate
from crowdsim.experiments.runs.run import Run
from crowdsim.experiments.runs.simulation import simulate


async def run_guarded(run: Run, folder: Path | None, compress: bool) -> RunRecord:
    """Simulate a run. Any failure but the disk's becomes its record, so that the others go on."""
    with _collected_afterwards():
        try:
            return await simulate(run, folder, compress=compress)
        except OSError:
            raise
        except MemoryError:
            pass  # There is no room to word the failure until the run's objects are gone.
        except Exception as error:
            return run.failed_record(f"{type(error).__name__}: {error}")
    return run.failed_record(memory_estimate.out_of_memory_message(run.cell))


@contextlib.contextmanager
def _collected_afterwards() -> Iterator[None]:
    """Put off garbage collection until the end of the block.

    A market keeps millions of objects alive in one web of cycles, and then drops them all.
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


def run_blocking(run: Run, folder: Path | None, compress: bool) -> RunRecord:
    """`run_guarded`, for a process or thread that has no event loop."""
    return trio.run(run_guarded, run, folder, compress)
