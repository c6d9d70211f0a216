"""`recommend` as a whole: targets, budgets, the forecast, and the early result."""

from typing import ClassVar

import numpy as np
import pytest

import crowdsim
from advice_helpers import first_result
from helpers import mean, only_row, scenario, trace_scenario
from pilot_frames import even_pilot, uneven_pilot


@pytest.mark.slow
def test_the_recommendation_holds_on_other_seeds_and_is_priced_for_the_job(tmp_path):
    even_pilot(120, overlap=5).write_csv(tmp_path / "a.csv")
    result = crowdsim.recommend(
        tmp_path / "a.csv", target_error=0.08, tasks=6000, price=0.05, jobs=1
    )
    assert result["reachable"]
    assert mean(result, "cost") == pytest.approx(6000 * 0.05 * mean(result, "answers_per_task"))
    assert mean(result, "cost") <= mean(result["baseline"], "cost")
    assert any("too small to tell" in warning for warning in result["warnings"])
    assert mean(result["attacks"][0], "error_rate") > mean(result, "error_rate")
    requester = {"aggregator": result["aggregator"]}
    trace = {"answers": tmp_path / "a.csv", "price": 0.05}
    again = trace_scenario(
        trace, result["strategy"], result["params"], requester=requester, seed=99, replications=20
    )
    assert mean(only_row(again), "error_rate") <= 0.08


def test_a_target_out_of_reach_is_said_so(invoke, tmp_path):
    even_pilot(60, overlap=5, misleading=0.3).write_csv(tmp_path / "a.csv")
    status, out, _ = invoke("recommend", "a.csv", "--target-error", 0.01, "-j1")
    assert status == 1
    assert "Out of reach" in out
    assert "The policy that comes nearest is" in out


class Broken(crowdsim.Strategy):
    def start(self, desk):
        raise RuntimeError("on purpose")


def test_a_budget_is_kept_and_a_broken_plugin_is_left_out():
    with pytest.warns(UserWarning, match="left out.*on purpose"):
        result = crowdsim.recommend(
            scenario(tasks={"count": 40}, plugins=[Broken]), budget=100, attacks=False, jobs=1
        )
    assert result["reachable"]
    assert result["cost"]["high"] <= 100


class SeesBudget(crowdsim.Strategy):
    budgets: ClassVar = set()

    def start(self, desk):
        self.budgets.add(desk.budget_left)
        desk.stop()


@pytest.mark.slow
def test_the_budget_reaches_the_candidates_and_the_price_is_what_is_paid():
    workers = [
        {"name": "sure", "crowd": "sure", "count": 1, "accuracy": 1, "price": 1.5},
        {"name": "noise", "crowd": "noise", "count": 9, "accuracy": 0.5, "price": 0.1},
    ]
    result = first_result(
        scenario(tasks={"count": 30}, workers=workers, plugins=[SeesBudget]), budget=45
    )
    assert SeesBudget.budgets == {45}
    assert (mean(result, "cost"), mean(result, "error_rate")) == (45, 0)
    assert result["price"] == 1.5


@pytest.mark.slow
def test_the_range_allows_for_the_pilot_and_the_job():
    result = first_result(uneven_pilot(100), target=0.3, tasks=50)
    rate = (100 * mean(result, "error_rate") + 2) / 104
    least = 1.96 * np.sqrt(rate * (1 - rate) * (1 / 104 + 1 / 54))
    assert least <= result["pilot_margin"] < 1.25 * least


def test_the_answer_and_its_file_come_before_the_attacks(tmp_path):
    events, path = [], tmp_path / "policy.toml"
    result = crowdsim.recommend(
        scenario(tasks={"count": 30}, crowd={"accuracy": 0.95}),
        target_error=0.2,
        save=path,
        jobs=1,
        progress=lambda *_: events.append("run"),
        on_answer=lambda early: events.append((early, path.exists())),
    )
    ((early, is_saved),) = (one for one in events if one != "run")
    assert is_saved
    assert events[0] == events[-1] == "run"
    assert (early["attacks"], bool(result["attacks"])) == ([], True)
    assert all(result[key] == value for key, value in early.items() if value)
