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
from crowdsim.experiments.runs.executors import Executor, Lane
from crowdsim.experiments.runs.plan import Plan
from crowdsim.experiments.theory.bounds import add_limits
from crowdsim.plugin_api.plugin_errors import Raised

#: Called with the number of runs done and the number in all.
Progress = Callable[[int, int], object]


@contextlib.asynccontextmanager
async def session(
    plan: Plan,
    store: Store | None,
    jobs: int | None,
    scheduler: str | None,
    *,
    resume: bool,
    overwrite: bool,
) -> AsyncIterator[Executor]:
    """An executor, and the results folder held for the plan.

    The executor is checked before the folder is touched, and stopped before it is let go.
    """
    with Executor(jobs, scheduler) as executor:
        executor.check(plan)
        await executor.connect()
        held = store.opened(plan, resume=resume, overwrite=overwrite) if store else None
        with held or contextlib.nullcontext(), executor:
            yield executor


async def run_plan(
    plan: Plan, executor: Executor, store: Store | None = None, progress: Progress | None = None
) -> list[RunRecord]:
    """The record of every run, doing only those that the store does not hold already."""
    executor.check(plan)
    stored = await in_thread(store.finished, [job.id for job in plan.jobs()]) if store else {}
    if store and len(stored) < plan.size:
        store.drop_derived()
    records = [stored[job.id] for job in plan.jobs() if job.id in stored]
    missing = (job for job in plan.jobs() if job.id not in stored)

    holders: list[RunRecord] = []

    def keep_if_first(record: RunRecord, raised: Raised) -> None:
        """Only the first failure is raised, and a traceback may hold a whole market in memory."""
        record[RAISED] = raised
        holders[:] = in_plan_order([*holders, record])
        if len(holders) > 1:
            del holders.pop()[RAISED]

    async def work(lane: Lane) -> None:
        for job in missing:
            folder = store.scratch(job.id).absolute() if store else None
            record = await lane.run(job, folder, bool(store and store.compress))
            raised = record.pop(RAISED, None)
            if store and folder:
                store.keep(record, folder)
            # Through JSON, so that a fresh record and a resumed one cannot differ.
            records.append(orjson.loads(orjson.dumps(record)))
            if raised:
                keep_if_first(records[-1], raised)
            if progress:
                progress(len(records), plan.size)

    if progress:
        progress(len(records), plan.size)
    try:
        lanes = executor.lanes(plan, plan.size - len(records))
        with sole_failure():
            async with trio.open_nursery() as nursery:
                for lane in lanes:
                    nursery.start_soon(work, lane)
    except (OSError, RunError) as cause:
        if store is None:
            raise
        problem = str(cause)
        if isinstance(cause, OSError):
            problem = f"{store.folder}: cannot be written: {cause.strerror}"
        kept = f"{len(records):,} of {plan.size:,} runs are stored"
        raise RunError(f"{problem}. {kept}; --resume does the rest") from cause
    return in_plan_order(records)


def cause_of(records: list[RunRecord]) -> BaseException | None:
    """The plugin's own exception in the first failed run, if there was one."""
    failed = next((record for record in records if "error" in record), {})
    return failed[RAISED].error if RAISED in failed else None


async def run_step(
    plan: Plan,
    executor: Executor,
    store: Store | None,
    progress: Progress | None,
    *,
    resume: bool,
    overwrite: bool,
) -> list[RunRecord]:
    """One plan of several, in a folder of its own. The next depends on it, so a failure raises."""
    executor.check(plan)
    held = store.opened(plan, resume=resume, overwrite=overwrite) if store else None
    with held or contextlib.nullcontext():
        records = await run_plan(plan, executor, store, progress)
        if store:
            store.conclude(await in_thread(plan_summary, plan, records), records)
    return unless_failed(records)


def unless_failed(records: list[RunRecord]) -> list[RunRecord]:
    for record in records:
        if "error" in record:
            raise RunError(f"run {record['run']}: {record['error']}") from cause_of(records)
    return records


def plan_summary(plan: Plan, records: list[RunRecord]) -> Summary:
    settings = plan.scenario
    summary = summarise(settings.name, settings.seed, records, settings.target_error)
    add_limits(summary, plan)
    return summary
