"""`recommend` raises the pay when that is what it takes to meet a deadline."""

import tomllib

import pytest

import crowdsim
from helpers import mean, run, scenario

PICKY = {"count": 30, "accuracy": 0.9, "price": 0.03, "min_wage": {"lognormal": [6, 0.6]}}


@pytest.mark.slow
def test_recommend_raises_the_pay_to_meet_a_deadline(tmp_path):
    world, path = {"crowd": PICKY, "tasks": {"count": 100}}, tmp_path / "policy.toml"
    found = crowdsim.recommend(scenario(**world), target_error=0.2, deadline="15m", save=path)
    saved = tomllib.loads(path.read_text())
    assert found["reachable"]
    assert saved["price"] == saved["policy"]["pay"] > PICKY["price"]

    fresh = scenario(**world, seed=99, replications=10)
    policy = {**saved["policy"], "budget": None}
    fresh["requesters"] = [{**policy, "name": "raised"}, {**policy, "name": "as is", "pay": None}]
    raised, as_is = run(fresh).summary["results"]
    assert mean(raised, "duration") < 900 < mean(as_is, "duration")
