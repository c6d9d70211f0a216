"""Running a scenario from trio and asyncio programs."""

import asyncio

import pytest
import trio

import crowdsim
from helpers import run, scenario

LONG = scenario(tasks={"count": 300_000}, crowd={"count": 50})


async def test_run_async_can_be_cancelled_and_lets_other_tasks_run(nursery):
    started = trio.Event()

    class Endless(crowdsim.Strategy):
        def start(self, desk):
            for task in desk.tasks:
                desk.ask(task)

        def answered(self, desk, answer):
            started.set()
            desk.ask(answer.task)

    async def cancel_once_started():
        await started.wait()
        scope.cancel()

    nursery.start_soon(cancel_once_started)
    with trio.CancelScope() as scope:
        await crowdsim.run_async(scenario(Endless, tasks={"count": 5000}, crowd={"count": 500}))
    assert scope.cancelled_caught


async def test_concurrent_runs_do_not_disturb_each_other():
    summaries = []

    async def one():
        summaries.append((await crowdsim.run_async(scenario(tasks={"count": 3000}))).summary)

    async with trio.open_nursery() as nursery:
        nursery.start_soon(one)
        nursery.start_soon(one)
    assert summaries[0] == summaries[1] == run(scenario(tasks={"count": 3000})).summary


def test_asyncio_form_leaves_the_loop_free():
    async def main():
        work, turns = asyncio.create_task(crowdsim.run_asyncio(scenario(tasks={"count": 3000}))), 0
        while not work.done():
            turns += 1
            await asyncio.sleep(0)
        return (
            turns,
            work.result(),
            crowdsim.run(scenario(tasks={"count": 3000})),
        )  # As in a notebook.

    turns, awaited, blocking = asyncio.run(main())
    assert turns > 10
    assert awaited.summary == blocking.summary


def test_asyncio_form_can_be_cancelled():
    async def main():
        await asyncio.wait_for(crowdsim.run_asyncio(LONG), 0.05)

    with pytest.raises(TimeoutError):
        asyncio.run(main())
