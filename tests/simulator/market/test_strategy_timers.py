"""A strategy's timers, which it sets with `desk.wake_in`."""

import math
from collections import Counter

import attrs
import pytest

import crowdsim
from crowdsim.testing import ManualDesk
from helpers import logged, only_row, run, scenario
from scripted_strategy import FiftyADay

HOUR, DAY = 3600, 86_400


@attrs.define
class Dreamer(crowdsim.Strategy):
    nap: float = 60

    def start(self, desk):
        desk.wake_in(self.nap)

    def woken(self, desk):
        desk.wake_in(self.nap)


@pytest.mark.parametrize("online", [False, True])
def test_fifty_tasks_a_day_take_four_days(tmp_path, online):
    data = scenario(FiftyADay, tasks={"count": 200}, crowd={"always_online": online})
    row, log = logged(data, tmp_path)
    assert row["ended"] == {"done": 1}
    assert Counter(a["assigned_at"] // DAY for a in log("assignment")) == dict.fromkeys(
        range(4), 50
    )
    assert log("end")[0]["at"] < 4 * DAY  # The last timer does not hold the run open.


@pytest.mark.parametrize("nap", [0, 60, 1e12])
def test_a_strategy_that_only_sets_timers_ends(nap):
    row = only_row(scenario(Dreamer, {"nap": nap}))
    assert row["ended"] == {"stalled": 1}
    assert "keeps setting timers" in row["notes"][0]


@pytest.mark.parametrize("nap", [-1, math.nan, math.inf])
def test_a_timer_needs_a_time(nap):
    with pytest.raises(ValueError, match="wake_in"):
        ManualDesk(Dreamer(nap))


def test_a_timer_is_refused_in_rounds():
    with pytest.raises(crowdsim.RunError, match="sets a timer"):
        run(scenario(FiftyADay, market={"rounds": 3}))


def test_timers_and_streams_by_hand():
    desk = ManualDesk(FiftyADay(), tasks=200)
    desk.wait(2 * DAY - 1)
    assert len(desk.asked) == 100
    desk.wait(1)
    assert len(desk.asked) == 150

    desk = ManualDesk(crowdsim.Strategy(), tasks=3, stream=True)
    desk.ask(desk.bring_task())
    with pytest.raises(ValueError, match="not arrived"):
        desk.ask(1)
    with pytest.raises(ValueError, match="not arrived"):
        desk.decide(1, 0)
