"""Doing every run of a plan, and storing each as it ends."""

import contextlib
from collections.abc import AsyncIterator, Callable

import orjson
import trio

from crowdsim.common.errors import RunError
from crowdsim.common.system.event_loops import in_thread, sole_failure
from crowdsim.experiments.metrics.run_record import RAISED, RunRecord, in_plan_order
from crowdsim.experiments.metrics.summary import Summary, summarise
from crowdsim.experiments.results.store import Store
from crowdsim.experiments.runs.executors import Executor, RunSlot
from crowdsim.experiments.runs.plan import Plan
from crowdsim.experiments.theory.theoretical_limits import add_limits
from crowdsim.plugin_api.plugin_errors import PicklableException

#: Called with the number of runs done and the number in all.
Progress = Callable[[int, int], object]


@contextlib.asynccontextmanager
async def executor_and_folder(
    plan: Plan,
    store: Store | None,
    processes: int | None,
    scheduler: str | None,
    *,
    resume: bool,
    overwrite: bool,
) -> AsyncIterator[Executor]:
    """An executor, and the results folder held for the plan.

    The executor is checked before the folder is touched, and stopped before it is let go.
    """
    with Executor(processes, scheduler) as executor:
        executor.check(plan)
        await executor.connect()
        held = store.held_for(plan, resume=resume, overwrite=overwrite) if store else None
        with held or contextlib.nullcontext(), executor:
            yield executor


async def run_plan(
    plan: Plan, executor: Executor, store: Store | None = None, progress: Progress | None = None
) -> list[RunRecord]:
    """The record of every run, doing only those that the store does not hold already."""
    executor.check(plan)
    stored = await in_thread(store.finished_runs, [run.id for run in plan.runs()]) if store else {}
    if store and len(stored) < plan.size:
        store.drop_derived()
    records = [stored[run.id] for run in plan.runs() if run.id in stored]
    missing = (run for run in plan.runs() if run.id not in stored)

    with_exception: list[RunRecord] = []

    def keep_if_first(record: RunRecord, raised: PicklableException) -> None:
        """Keep the exception only of the first run that failed, which is the one to be raised.

        A traceback may hold a whole market in memory.
        """
        record[RAISED] = raised
        with_exception[:] = in_plan_order([*with_exception, record])
        if len(with_exception) > 1:
            del with_exception.pop()[RAISED]

    async def work(slot: RunSlot) -> None:
        for run in missing:
            folder = store.scratch(run.id).absolute() if store else None
            record = await slot.simulate(run, folder, bool(store and store.compress))
            raised = record.pop(RAISED, None)
            if store and folder:
                store.save_run(record, folder)
            # Through JSON, so that a fresh record and a resumed one cannot differ.
            records.append(orjson.loads(orjson.dumps(record)))
            if raised:
                keep_if_first(records[-1], raised)
            if progress:
                progress(len(records), plan.size)

    if progress:
        progress(len(records), plan.size)
    try:
        slots = executor.slots(plan, plan.size - len(records))
        with sole_failure():
            async with trio.open_nursery() as nursery:
                for slot in slots:
                    nursery.start_soon(work, slot)
    except (OSError, RunError) as cause:
        if store is None:
            raise
        problem = str(cause)
        if isinstance(cause, OSError):
            problem = f"{store.folder}: cannot be written: {cause.strerror}"
        kept = f"{len(records):,} of {plan.size:,} runs are stored"
        raise RunError(f"{problem}. {kept}; --resume does the rest") from cause
    return in_plan_order(records)


def first_exception(records: list[RunRecord]) -> BaseException | None:
    """The plugin's own exception in the first failed run, if there was one."""
    failed = next((record for record in records if "error" in record), None)
    return failed[RAISED].error if failed and RAISED in failed else None


async def run_step(
    plan: Plan,
    executor: Executor,
    store: Store | None,
    progress: Progress | None,
    *,
    resume: bool,
    overwrite: bool,
) -> list[RunRecord]:
    """Run one of several plans, in its own folder. The next depends on it, so a failure raises."""
    executor.check(plan)
    held = store.held_for(plan, resume=resume, overwrite=overwrite) if store else None
    with held or contextlib.nullcontext():
        records = await run_plan(plan, executor, store, progress)
        if store:
            store.save_summary(await in_thread(summarise_plan, plan, records), records)
    return unless_failed(records)


def unless_failed(records: list[RunRecord]) -> list[RunRecord]:
    """The same records, unless a run failed: then its error is raised."""
    for record in records:
        if "error" in record:
            raise RunError(f"run {record['run']}: {record['error']}") from first_exception(records)
    return records


def summarise_plan(plan: Plan, records: list[RunRecord]) -> Summary:
    """The summary of the plan's runs, with the theoretical limits of its worlds."""
    scenario = plan.scenario
    summary = summarise(scenario.name, scenario.seed, records, scenario.target_error)
    add_limits(summary, plan)
    return summary
