"""The order in which the event calendar runs its timers and processes."""

import trio

from crowdsim.simulator.market.event_calendar import AgentProcess, EventCalendar, Timer, sleep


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
