"""`bandit-survey` and its crowd selectors."""

import math

import pytest

from helpers import SHARED, mean, near_rate, needs_shared, only_row, run, scenario


def three_crowds(selector, prices=(1, 1, 1), count=200, tasks=200, **params):
    workers = [
        {
            "name": name,
            "crowd": name,
            "count": count,
            "accuracy": accuracy,
            "price": price,
            "patience": 0,
        }
        for name, accuracy, price in zip("abc", (0.85, 0.5, 0.5), prices, strict=True)
    ]
    return scenario(
        "bandit-survey", {"selector": selector, **params}, workers=workers, tasks={"count": tasks}
    )


def test_round_robin_gives_each_crowd_the_same_money():
    row = only_row(three_crowds("round-robin", (1, 2, 4), c=50, horizon=20))
    for name, share in zip("abc", (4 / 7, 2 / 7, 1 / 7), strict=True):
        assert near_rate(mean(row["groups"][name], "answer_share"), share, 4000)


@pytest.mark.parametrize(
    "selector", ["ucb", "thompson", "explore-exploit-rollback", "uniform-mixtures"]
)
def test_each_selector_leans_to_the_good_crowd(selector):
    row = only_row(three_crowds(selector, c=4, horizon=150))
    answers = 200 * mean(row, "answers_per_task")
    assert mean(row["groups"]["a"], "answer_share") > 1 / 3 + 4 * math.sqrt(2 / 9 / answers)
    assert mean(row, "error_rate") < 0.03


def test_the_survey_moves_on_when_a_crowd_is_used_up():
    row = only_row(three_crowds("ucb", count=2, tasks=30, c=50))
    assert (mean(row, "answers_per_task"), mean(row, "coverage")) == (6, 1)


@pytest.mark.slow
@needs_shared
def test_three_crowds_scenario():
    results = run(SHARED / "scenarios/three-crowds.toml", set={"tasks.count": 1000})
    for selector, answers, error in (
        ("round-robin", 79.5, 0.159),
        ("ucb", 60.9, 0.162),
        ("thompson", 66.8, 0.159),
    ):
        row = results.row("survey", {"selector": selector})
        assert near_rate(mean(row, "error_rate"), error, 1000)
        # The standard deviation of a task's answers is about their mean.
        assert mean(row, "answers_per_task") == pytest.approx(answers, rel=4 / math.sqrt(1000))
