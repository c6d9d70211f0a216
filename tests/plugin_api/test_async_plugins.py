"""Async plugins, and running from trio and asyncio programs."""

import asyncio

import pytest
import structlog
import trio

import crowdsim
from crowdsim.simulator.market.event_calendar import AgentProcess, EventCalendar, Timer, sleep
from helpers import files_of, run, scenario

LONG = scenario(tasks={"count": 300_000}, crowd={"count": 50})


async def test_calendar_orders_by_time_then_insertion():
    calendar, seen = EventCalendar(), []

    def timer(name, *delays):
        later = iter(delays)
        return Timer(lambda: seen.append((calendar.now, name)) or next(later, None))

    calendar.schedule(2.0, timer("late"))
    calendar.schedule(1.0, timer("first", 1.0))
    calendar.schedule(1.0, timer("second"))
    await calendar.run()
    assert seen == [(1, "first"), (1, "second"), (2, "late"), (2, "first")]


async def test_each_process_runs_in_its_turn_and_awaits_real_things_in_its_own_task(nursery):
    calendar, seen, processes = EventCalendar(), [], [AgentProcess() for _ in range(20)]

    async def whose_task():
        await trio.sleep(0)
        return trio.lowlevel.current_task().name

    async def body():
        await sleep(5.0)
        seen.append((calendar.now, await calendar.pause_for(whose_task())))

    for number, process in enumerate(processes):
        nursery.start_soon(process.run, body, name=str(number))
    await trio.testing.wait_all_tasks_blocked()
    for process in reversed(processes):
        calendar.schedule(1.0, process)
    await calendar.run()
    for process in processes:
        process.terminate()
    assert seen == [(6, str(number)) for number in reversed(range(20))]


def players(pause):
    """One strategy and one behavior, written with `def` or with `async def`."""

    def maybe_async(function):
        async def awaited(*arguments):
            await trio.sleep(pause)
            return function(*arguments)

        return awaited if pause else function

    class Once(crowdsim.Strategy):
        start = maybe_async(lambda _, desk: desk.ask(0))
        worker_free = maybe_async(
            lambda _, desk, w: next(
                (
                    desk.ask(t, worker=w)
                    for t in desk.tasks
                    if not desk.pending(t) and not desk.is_decided(t) and desk.can_ask(t, w)
                ),
                None,
            )
        )
        answered = maybe_async(lambda _, desk, answer: desk.decide(answer.task, answer.label))
        finish = maybe_async(lambda _, desk: desk.note("finished"))

    class Contrary(crowdsim.Behavior):
        answer = maybe_async(lambda _, question: 1 - question.belief)

    return scenario(Once, crowd={"behavior": Contrary, "drop_rate": 0.2})


async def test_virtual_time_stands_still_while_plugins_wait(tmp_path, autojump_clock):
    await crowdsim.run_async(players(0), out=tmp_path / "plain", report=False)
    assert trio.current_time() == 0
    await crowdsim.run_async(players(1000), out=tmp_path / "async", report=False)
    assert trio.current_time() > 100_000
    assert files_of(tmp_path / "plain", "events/*") == files_of(tmp_path / "async", "events/*")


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


def test_the_hosts_structlog_is_left_alone(tmp_path):
    with structlog.testing.capture_logs() as captured:
        before = dict(structlog.get_config())
        run(scenario(), out=tmp_path)
        assert structlog.get_config() == before
    assert captured == []
    assert b'"event":"assignment"' in next(iter(files_of(tmp_path, "events/*").values()))
