"""`cascade`, with its default steps and with given ones."""

import pytest

import crowdsim
from crowdsim.testing import ManualDesk, Request
from crowdsim_strategies.cascade import Cascade, CascadeStep
from helpers import mean, near_rate, only_row, scenario
from workforce_helpers import model, people


def test_the_cascade_follows_its_steps():
    steps = [
        CascadeStep(ask="m", accept={"0": 1}),
        CascadeStep(ask="people", accept={"0": 3, "1": 2}),
    ]
    desk = ManualDesk(Cascade(steps), tasks=3, crowds={"m": 0.01, "people": 1}, models=["m"])
    model_number = desk.answer(0, 0)
    for task in (1, 2):
        desk.answer(task, 1, worker=model_number)
    assert desk.requests == [Request(1, crowd="people"), Request(2, crowd="people")]
    desk.answer(1, 1)
    desk.answer(2, 0)
    desk.answer(2, 0)
    assert desk.decisions == {0: 0, 1: 1}
    desk.answer(2, 0)
    assert desk.decisions == {0: 0, 1: 1, 2: 0}


def test_the_usual_cascade_matches_its_closed_form():
    workers = [model("a", 0.8, 0.001), model("b", 0.8, 0.001), people("crowd", 0.9, 0.05)]
    row = only_row(scenario("cascade", workers=workers, tasks={"count": 5000}))
    # A tie is carried as a coin's toss, and then two votes of three decide.
    disputed = (0.1**2 + (1 - 0.9**2)) / 2
    assert near_rate(mean(row, "error_rate"), 0.2**2 + 0.32 * disputed, 5000)
    assert near_rate(mean(row["crowds"]["crowd"], "task_share"), 0.32, 5000)


def test_a_cascade_through_an_unknown_crowd_says_which_there_are():
    data = scenario("cascade", {"steps": [{"ask": "exprts"}]}, workers=[people("experts", 1, 1)])
    with pytest.raises(crowdsim.RunError, match=r"'exprts', but there are \['experts'\]"):
        only_row(data)
