"""`crowdselect` in whole runs: testing workers, hiring them and fusing their answers."""

from collections import Counter

import attrs
import numpy as np
import pytest
from scipy import stats

from crowdsim_strategies.crowdselect.strategy import CrowdSelect
from helpers import (
    SHARED,
    logged,
    mean,
    near_rate,
    needs_shared,
    only_row,
    run,
    scenario,
    shared_trace,
    trace_scenario,
)


@pytest.mark.parametrize("options", [2, 4])
def test_crowdselect_finds_the_informative_workers(options):
    informative = {"behavior": "malicious", "accuracy": 0} if options == 2 else {"accuracy": 1}
    workers = [
        {"name": "useful", "count": 4, "always_online": True, "drop_rate": 0.1, **informative},
        {"name": "noise", "count": 16, "behavior": "random", "always_online": True},
    ]
    tasks = {"count": 150, "gold": 40, "options": options}
    row = only_row(
        scenario("crowdselect", {"task_budget": 3, "prescreen": 25}, tasks=tasks, workers=workers)
    )
    assert mean(row, "error_rate") < 0.02


def test_crowdselect_keeps_its_task_budget_and_gold_schedule(tmp_path):
    params = {"task_budget": 3.5, "prescreen": 5, "gold_every": 20}
    data = scenario(
        "crowdselect", params, tasks={"count": 110, "gold": 30}, crowd={"always_online": True}
    )
    _, log = logged(data, tmp_path)
    assert set(Counter(a["task"] for a in log("assignment", gold=False)).values()) == {3}
    assert set(Counter(a["worker"] for a in log("assignment", gold=True)).values()) == {5 + 5}


@pytest.mark.slow
@needs_shared
def test_the_shared_four_kinds_scenario():
    results = run(SHARED / "scenarios/four-kinds.toml")
    assert mean(results.row("crowdselect"), "error_rate") < 0.05
    assert mean(results.row("fixed"), "error_rate") > 0.4


@pytest.mark.slow
def test_bayesian_fusion_uses_a_workers_one_sided_errors():
    confusion = [[1.0, 0.0], [0.6, 0.4]]  # Whoever says 1 is right.
    workers = [{"name": "shy", "count": 3, "confusion": confusion, "always_online": True}]
    params = {"task_budget": 3, "prescreen": 100, "window": 2000, "predictor": "window"}
    data = scenario(
        "crowdselect",
        params,
        workers=workers,
        tasks={"count": 1500, "gold": 100},
        requester={"sweep": {"fusion": ["weighted", "bayesian"]}},
    )
    weighted, bayesian = run(data).summary["results"]
    assert near_rate(mean(weighted, "error_rate"), stats.binom.cdf(1, 3, 0.4) / 2, 1500)
    assert near_rate(mean(bayesian, "error_rate"), 0.6**3 / 2, 1500)


@attrs.define
class Confiding(CrowdSelect):
    def finish(self, desk):
        rates = [entry.error_rate for entry in self._rankings["task"]]
        desk.record("predicted", np.mean(rates))


@pytest.mark.parametrize("team", [1, 3, 5])
def test_crowdselect_predicts_the_error_that_workers_have(team):
    def predicted(**params):
        params |= {"task_budget": team, "predictor": "window", "gold_every": 10, "gamma_low": 0.5}
        crowd = {"count": team, "accuracy": 0.7, "always_online": True}
        tables = {"tasks": {"count": 300, "gold": 50}, "replications": 8}
        return mean(
            only_row(scenario(Confiding, params, crowd=crowd, **tables))["recorded"], "predicted"
        )

    # A window of 40 answers, smoothed toward one half.
    assert near_rate(predicted(), 13 / 42, 8 * 40)
    if team == 1:
        assert not near_rate(predicted(self_scoring=True), 13 / 42, 8 * 40)


def test_crowdselect_spends_its_budget_on_a_weak_crowd_and_beats_a_majority():
    crowd = {"count": 30, "accuracy": {"uniform": [0.55, 0.75]}}
    tables = {"tasks": {"count": 600, "gold": 50}, "replications": 5}
    row = only_row(scenario("crowdselect", crowd=crowd, **tables))
    assert mean(row, "answers_per_task") * (1 - mean(row, "gold_share")) == pytest.approx(
        5, abs=0.1
    )
    assert row["error_rate"]["high"] < stats.binom.cdf(2, 5, 0.65)


@pytest.mark.slow
@needs_shared
def test_no_rte_run_is_captured_by_a_spammer_who_answered_alone():
    data = trace_scenario(shared_trace("rte"), "crowdselect", {"task_budget": 3}, replications=20)
    errors = run(data).series[0].values("error_rate").values()
    assert max(errors) < 0.193  # What three answers drawn at random give, exactly.
