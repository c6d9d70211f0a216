"""What requesters pay, and what workers make of it."""

import math

import pytest
from scipy import stats

import crowdsim
from helpers import logged, mean, near_rate, only_row, run, scenario


def test_the_hourly_wage_leaves_out_the_fee_the_models_and_the_cheaters(tmp_path):
    data = scenario(requester={"pay": 0.05}, crowd={"work_time": 20}, market={"fee": 0.2})
    data["workers"].append({"name": "llm", "count": 1, "model": True, "price": 0.001})
    data["workers"].append({"name": "spam", "count": 2, "behavior": "fast-spammer"})
    row, log = logged(data, tmp_path)
    assert mean(row, "hourly_wage") == pytest.approx(9)
    assert set(crowdsim.load(tmp_path).workers["price"]) == {0.05, 0.001}
    assert {a["paid"] for a in log("assignment")} == {0.06, 0.0012}
    assert crowdsim.analyze(tmp_path)["agrees"]


def test_work_that_goes_unpaid_lowers_the_wage():
    crowd = {"count": 1, "always_online": True, "work_time": {"choice": [10, 50]}}
    data = scenario(params={"overlap": 1}, crowd=crowd, market={"timeout": 30})
    row = only_row(data)
    paid = mean(row, "cost")
    assert 0 < paid < 50
    assert mean(row, "hourly_wage") == pytest.approx(3600 * paid / (10 * paid + 30 * (50 - paid)))


@pytest.mark.parametrize("pay", [0.02, 0.05, 0.1])
def test_the_share_who_work_is_that_of_the_wages_below_the_pay(pay, tmp_path):
    crowd = {"count": 400, "work_time": 30, "min_wage": {"lognormal": [5, 0.8]}, "capacity": 1}
    data = scenario(
        params={"overlap": 1}, tasks={"count": 400}, crowd=crowd, requester={"pay": pay}
    )
    _, log = logged(data, tmp_path)
    willing = stats.lognorm(0.8, scale=5).cdf(120 * pay)
    assert near_rate(len(log("assignment")) / 400, willing, 400)


def test_pay_that_suits_nobody_ends_the_run_and_says_so():
    row = only_row(scenario(crowd={"min_wage": 10}, requester={"pay": 0.01}))
    assert row["ended"] == {"exhausted": 1}
    assert "the pay is below the lowest wage of 10 of 10 workers" in row["notes"]


@pytest.mark.parametrize("scale", [1, 4])
def test_the_choice_between_requesters_is_a_logit_of_their_wages(scale):
    crowd = {"always_online": True, "work_time": 36, "capacity": 300, "wage_scale": scale}
    data = scenario(tasks={"count": 3000}, crowd=crowd, market={"mode": "shared"})
    data["requesters"] = [
        {"name": name, "strategy": "fixed-overlap", "pay": pay}
        for name, pay in [("low", 0.05), ("middle", 0.06), ("high", 0.07)]
    ]
    results, weights = run(data), [math.exp(wage / scale) for wage in (5, 6, 7)]
    for name, weight in zip(["low", "middle", "high"], weights, strict=True):
        assert near_rate(mean(results.row(name), "assignments") / 3000, weight / sum(weights), 3000)


def test_pay_by_crowd_names_crowds_of_people():
    data = scenario(crowd={"crowd": "north"}, requester={"pay": {"north": 0.5}})
    assert mean(only_row(data), "cost") == 75
    data["requesters"][0]["pay"] = {"nort": 0.5}
    with pytest.raises(crowdsim.InputError, match="north"):
        run(data)


PICKY = {"count": 30, "accuracy": 0.9, "price": 0.03, "min_wage": {"lognormal": [6, 0.6]}}


def test_a_sweep_of_pay_draws_cost_against_time(tmp_path):
    data = scenario(crowd=PICKY, requester={"sweep": {"pay": [0.04, 0.2]}}, replications=4)
    data["tasks"]["count"] = 300
    low, high = run(data, out=tmp_path, report=True).summary["results"]
    assert (mean(low, "cost"), mean(high, "cost")) == (36, 180)
    assert high["duration"]["high"] < low["duration"]["low"]
    page = (tmp_path / "report.html").read_text()
    assert "Cost against time to finish" in page
    assert "pays 0.2 an answer instead of 0.04" in page
