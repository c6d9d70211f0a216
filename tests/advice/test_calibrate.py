"""The crowd that `calibrate` fits, and what it says of the fit."""

import json

import numpy as np
import polars as pl
import pytest
from scipy import stats

import crowdsim
from helpers import mean, near_rate, needs_shared, only_row, shared_trace
from pilot_frames import even_pilot, frame_of


def test_without_truth_nothing_is_called_error(invoke, tmp_path):
    even_pilot(200).drop("truth").write_csv(tmp_path / "a.csv")
    status, out, _ = invoke("calibrate", "a.csv", "-o", "crowd.toml", "-j1", "--json")
    result = json.loads(out)
    assert (status, result["measure"]) == (0, "disagreement with the consensus")
    assert "error_rate" not in out
    assert f"Check {result['tasks_to_check']} tasks" in result["warnings"][0]
    assert "disagreement with the consensus" in invoke("run", "crowd.toml", "-j1", "--no-report")[2]


def test_the_fitted_crowd_keeps_uneven_activity_work_times_and_drops():
    frame = even_pilot(300, overlap=3).with_columns(seconds=pl.lit(12.0), status=pl.lit("ok"))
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
    result = crowdsim.calibrate(trace.pop("answers"), jobs=1, **trace)
    assert len(result["checks"]) == 3
    for check in result["checks"]:
        fitted, replayed = check["fitted"], check["replayed"]
        assert mean(fitted, "error_rate") == pytest.approx(mean(replayed, "error_rate"), abs=0.02)
        assert mean(fitted, "answers_per_task") == pytest.approx(
            mean(replayed, "answers_per_task"), rel=0.15
        )


def test_a_crowd_that_fits_poorly_says_so(invoke, tmp_path):
    """Exactly one of every three answers is wrong, which no independent workers would manage."""
    rng = np.random.default_rng(0)
    rows = [
        (task, f"w{worker}", task % 2 ^ (place == 0), task % 2)
        for task in range(200)
        for place, worker in enumerate(rng.choice(12, 3, replace=False))
    ]
    frame_of(rows).write_csv(tmp_path / "a.csv")
    result = json.loads(invoke("calibrate", "a.csv", "-o", "crowd.toml", "-j1", "--json")[1])
    check = result["checks"][0]
    assert mean(check["replayed"], "error_rate") == 0
    assert near_rate(mean(check["fitted"], "error_rate"), stats.binom.cdf(1, 3, 2 / 3), 200)
    assert not result["fits"]
    assert "fits poorly" in result["warnings"][0]
    assert "fits poorly" in (tmp_path / "crowd.toml").read_text()
