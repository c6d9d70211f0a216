"""Plugins whose callbacks are `async def`."""

import trio

import crowdsim
from helpers import files_of, scenario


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
