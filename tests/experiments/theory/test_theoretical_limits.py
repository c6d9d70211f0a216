"""The theoretical limits in an experiment's summary, against what its runs gave."""

import math

import pytest

from helpers import mean, near, near_rate, run, scenario


def limits_of(results):
    return {limit["name"]: limit["points"] for limit in results.summary["worlds"][0]["limits"]}


def test_a_run_meets_its_exact_limit_which_is_drawn(tmp_path):
    data = scenario(
        "adaptive-stopping",
        {"c": 2.1},
        tasks={"count": 600, "ease": {"beta": [4, 2]}},
        crowd={"count": 150, "price": 0.1},
        market={"fee": 0.2},
        replications=6,
    )
    results = run(data, out=tmp_path, report=True, log=False)
    (exact,), row = limits_of(results)["exact rule, epsilon=0.2"], results.row("it")
    assert near(row["cost"], exact["cost"], 6)
    assert near_rate(mean(row, "error_rate"), exact["error_rate"], 3600)
    assert "best stopping, workers unknown" in (tmp_path / "report.html").read_text()


def test_limits_are_left_out_where_they_do_not_hold():
    assert limits_of(run(scenario("adaptive-stopping", crowd={"behavior": "malicious"}))) == {}


def test_competitive_ratio():
    data = scenario(
        "primal-dual", {"workers": 20}, tasks={"count": 50, "gold": 10}, crowd={"count": 30}
    )
    results = run(data)
    (point,) = limits_of(results)["offline optimum"]
    assert point["cost"] == pytest.approx(50 * 2 * math.log(20) / 0.36)
    assert point["competitive_ratio"] == mean(results.row("it"), "cost") / point["cost"]


def test_the_best_fixed_crowd_is_what_the_market_gives_with_that_crowd_alone():
    north = {"name": "north", "crowd": "north", "count": 400, "accuracy": 0.75, "patience": 0}
    south = {**north, "name": "south", "crowd": "south", "accuracy": 0.55}
    both = run(scenario("bandit-survey", {"c": 1.5}, workers=[north, south], tasks={"count": 200}))
    (point,) = limits_of(both)["best fixed crowd"]
    data = scenario(
        "bandit-survey", {"c": 1.5}, workers=[north], tasks={"count": 200}, replications=8
    )
    assert near(run(data).row("it")["cost"], point["cost"], 8)
