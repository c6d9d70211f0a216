"""inspect, aggregate, calibrate and recommend."""

import csv
import json

import numpy as np
import polars as pl
import pytest
from scipy import stats

import crowdsim
from crowdsim.labels.analysis.crowd_fit import PULLS, fit_crowd
from crowdsim.labels.reading.reader import read_labels
from helpers import (
    mean,
    near_rate,
    needs_shared,
    only_row,
    scenario,
    shared_trace,
    trace_scenario,
)


def pilot(tasks=400, overlap=7, misleading=0.0, accuracy=0.85, seed=1):
    """Drawn here, with no help from the simulator."""
    rng, rows = np.random.default_rng(seed), []
    for task in range(tasks):
        truth = int(rng.random() < 0.3)
        seen = truth ^ (rng.random() < misleading)
        for worker in rng.choice(20, overlap, replace=False):
            rows.append((task, f"w{worker}", int(seen ^ (rng.random() > accuracy)), truth))
    return pl.DataFrame(rows, schema=["task", "worker", "label", "truth"], orient="row")


def test_alpha_on_krippendorffs_own_example():
    coders = [
        "1 2 3 3 2 1 4 1 2 . . .",
        "1 2 3 3 2 2 4 1 2 5 . 3",
        ". 3 3 3 2 3 4 2 2 5 1 .",
        "1 2 3 3 2 4 4 1 2 5 1 .",
    ]
    rows = [
        (t, w, v) for w, line in enumerate(coders) for t, v in enumerate(line.split()) if v != "."
    ]
    found = crowdsim.inspect(pl.DataFrame(rows, schema=["task", "worker", "label"], orient="row"))
    assert round(found["agreement"]["alpha"], 3) == 0.743


def test_inspect_names_the_spammer_and_the_copy_and_nobody_else():
    frame = pilot().drop("truth")
    copy = frame.filter(pl.col("worker") == "w3").with_columns(worker=pl.lit("twin"))
    spam = frame.filter(pl.col("worker") == "w4").with_columns(
        worker=pl.lit("lazy"), label=pl.col("label") * 0
    )
    found = crowdsim.inspect(pl.concat([frame, copy, spam]))
    assert [one["worker"] for one in found["spammers"]] == ["lazy"]
    assert [pair["workers"] for pair in found["copies"]] == [["w3", "twin"]]


def test_aggregate_scores_by_the_truth_without_seeing_it_and_keeps_text_as_text(invoke, tmp_path):
    (tmp_path / "a.csv").write_text("task,worker,label,gold\n=1+1,a,x,y\n=1+1,b,x,y\n2,a,y,y\n")
    status, out, _ = invoke("aggregate", "a.csv", "--method", "majority", "--json", "-o", "l.csv")
    assert (status, json.loads(out)["error_rate"]) == (0, 0.5)
    with open(tmp_path / "l.csv") as file:
        assert list(csv.reader(file))[1] == ["'=1+1", "x", "1.0", "2"]
    assert invoke("aggregate", "a.csv", "-o", "l.csv")[0] == 2
    assert "being read" in invoke("aggregate", "a.csv", "-o", "a.csv", "--overwrite")[2]
    assert "'dawid-skene'" in invoke("aggregate", "a.csv", "--method", "dawid")[2]


def test_misleading_tasks_follow_their_closed_form():
    tasks = {"count": 5000, "misleading": {"weighted": [[0, 3], [0.8, 1]]}}
    row = only_row(scenario(params={"overlap": 5}, tasks=tasks, crowd={"accuracy": 0.9}))
    expected = stats.binom.cdf(2, 5, [0.9, 0.2 * 0.9 + 0.8 * 0.1]) @ [0.75, 0.25]
    assert near_rate(mean(row, "error_rate"), expected, 5000)


def test_lures_decide_which_wrong_label_is_given():
    tasks = {
        "count": 200,
        "options": 3,
        "misleading": 1,
        "lures": [[0, 1, 0], [1, 0, 0], [0, 1, 0]],
    }
    row = only_row(scenario(tasks=tasks, crowd={"accuracy": 1}))
    assert mean(row, "error_rate") == 1
    assert row["classes"]["2"]["precision"]["mean"] is None


def test_the_fit_recovers_the_crowd_it_was_drawn_from():
    fit = fit_crowd(read_labels(pilot(1500, misleading=0.15)), np.random.default_rng(0))
    assert near_rate(fit.prior[1], 0.3, 1500)
    assert near_rate(fit.pulls[PULLS > 0.5].sum(), 0.15, 1500)


def test_without_truth_nothing_is_called_error(invoke, tmp_path):
    pilot(200).drop("truth").write_csv(tmp_path / "a.csv")
    status, out, _ = invoke("calibrate", "a.csv", "-o", "crowd.toml", "-j1", "--json")
    found = json.loads(out)
    assert (status, found["measure"]) == (0, "disagreement with the consensus")
    assert "error_rate" not in out
    assert f"Check {found['tasks_to_check']} tasks" in found["warnings"][0]
    assert "disagreement with the consensus" in invoke("run", "crowd.toml", "-j1", "--no-report")[2]


def test_the_fitted_crowd_keeps_uneven_activity_work_times_and_drops():
    frame = pilot(300, overlap=3).with_columns(seconds=pl.lit(12.0), status=pl.lit("ok"))
    busy = frame.unique("task", maintain_order=True).with_columns(worker=pl.lit("busy"))
    lapsed = busy.head(100).with_columns(status=pl.lit("expired"))
    fitted = crowdsim.calibrate(pl.concat([frame, busy, lapsed]), jobs=1)["scenario"]
    group = fitted["workers"][0]
    assert (group["count"], group["drop_rate"], group["work_time"]) == (
        1,
        0.25,
        {"lognormal": [12, 0]},
    )
    one = [{"name": "it", "strategy": "fixed-overlap", "params": {"overlap": 1}}]
    row = only_row({**fitted, "requesters": one, "replications": 1}, set={"tasks.count": 20_000})
    # A visit brings five answers at once.
    assert near_rate(mean(row["groups"][group["name"]], "answer_share"), 1 / 4, 20_000 / 5)


@pytest.mark.slow
@needs_shared
@pytest.mark.parametrize("name", ["rte", "dog"])
def test_a_calibrated_crowd_predicts_replay(name):
    trace = shared_trace(name)
    found = crowdsim.calibrate(trace.pop("answers"), jobs=1, **trace)
    assert len(found["checks"]) == 3
    for check in found["checks"]:
        fitted, replayed = check["fitted"], check["replayed"]
        assert mean(fitted, "error_rate") == pytest.approx(mean(replayed, "error_rate"), abs=0.02)
        assert mean(fitted, "answers_per_task") == pytest.approx(
            mean(replayed, "answers_per_task"), rel=0.15
        )


@pytest.mark.slow
def test_the_recommendation_holds_on_other_seeds_and_is_priced_for_the_job(tmp_path):
    pilot(120, overlap=5).write_csv(tmp_path / "a.csv")
    found = crowdsim.recommend(
        tmp_path / "a.csv", target_error=0.08, tasks=6000, price=0.05, jobs=1
    )
    assert found["reachable"]
    assert mean(found, "cost") == pytest.approx(6000 * 0.05 * mean(found, "answers_per_task"))
    assert mean(found, "cost") <= mean(found["baseline"], "cost")
    assert any("too small to tell" in warning for warning in found["warnings"])
    assert mean(found["attacks"][0], "error_rate") > mean(found, "error_rate")
    requester = {"aggregator": found["aggregator"]}
    trace = {"answers": tmp_path / "a.csv", "price": 0.05}
    again = trace_scenario(
        trace, found["strategy"], found["params"], requester=requester, seed=99, replications=20
    )
    assert mean(only_row(again), "error_rate") <= 0.08


def test_a_target_out_of_reach_is_said_so(invoke, tmp_path):
    pilot(60, overlap=5, misleading=0.3).write_csv(tmp_path / "a.csv")
    status, out, _ = invoke("recommend", "a.csv", "--target-error", 0.01, "-j1")
    assert status == 1
    assert "Out of reach" in out
    assert "The policy that comes nearest is" in out


class Broken(crowdsim.Strategy):
    def start(self, desk):
        raise RuntimeError("on purpose")


def test_a_budget_is_kept_and_a_broken_plugin_is_left_out():
    with pytest.warns(UserWarning, match="left out.*on purpose"):
        found = crowdsim.recommend(
            scenario(tasks={"count": 40}, plugins=[Broken]), budget=100, attacks=False, jobs=1
        )
    assert found["reachable"]
    assert found["cost"]["high"] <= 100
