"""The labels, the warnings and the confidences that `aggregate` gives."""

import csv
import json

import numpy as np
import pytest
from scipy import stats

import crowdsim
from helpers import near_rate, needs_shared, shared_trace
from pilot_frames import frame_of, uneven_pilot


def test_aggregate_scores_by_the_truth_without_seeing_it_and_keeps_text_as_text(invoke, tmp_path):
    (tmp_path / "a.csv").write_text("task,worker,label,gold\n=1+1,a,x,y\n=1+1,b,x,y\n2,a,y,y\n")
    status, out, _ = invoke("aggregate", "a.csv", "--method", "majority", "--json", "-o", "l.csv")
    assert (status, json.loads(out)["error_rate"]) == (0, 0.5)
    with open(tmp_path / "l.csv") as file:
        assert list(csv.reader(file))[1] == ["'=1+1", "x", "1.0", "2"]
    assert invoke("aggregate", "a.csv", "-o", "l.csv")[0] == 2
    assert "being read" in invoke("aggregate", "a.csv", "-o", "a.csv", "--overwrite")[2]
    assert "'dawid-skene'" in invoke("aggregate", "a.csv", "--method", "dawid")[2]


@pytest.mark.parametrize("seed", range(5))
def test_the_default_never_overturns_unanimous_workers_on_a_thin_pilot(seed):
    rng, rows = np.random.default_rng(seed), []
    for task in range(90):
        truth = rng.choice(4, p=[0.85, 0.05, 0.05, 0.05])
        for worker in rng.choice(25, 2, replace=False):
            rows.append((task, f"w{worker}", truth if rng.random() < 0.5 else rng.integers(4), 0))
    frame = frame_of(rows).drop("truth")
    said = {task: set(labels) for task, labels in frame.group_by("task").agg("label").rows()}

    def overturned(**options):
        labels = crowdsim.aggregate(frame, **options)["labels"]
        return [
            one
            for one in labels
            if len(given := said[int(one["task"])]) == 1 and int(one["label"]) not in given
        ]

    assert overturned(method="dawid-skene")
    assert not overturned()


def pilot_of_equals(tasks, accuracy, rare, workers, seed):
    rng, rows = np.random.default_rng(seed), []
    for task in range(tasks):
        truth = int(rng.random() < rare)
        for worker in rng.choice(workers, 3, replace=False):
            rows.append((task, f"w{worker}", truth ^ (rng.random() > accuracy), truth))
    return frame_of(rows)


@pytest.mark.parametrize(("accuracy", "rare", "workers"), [(0.75, 0.1, 30), (0.8, 0.5, 150)])
def test_among_workers_who_are_all_alike_the_default_is_no_worse_than_a_majority(
    accuracy, rare, workers
):
    result = [
        crowdsim.aggregate(pilot_of_equals(300, accuracy, rare, workers, seed)) for seed in range(6)
    ]
    error, exact = np.mean([one["error_rate"] for one in result]), stats.binom.cdf(1, 3, accuracy)
    assert error < exact or near_rate(error, exact, 6 * 300)


def test_a_rare_class_makes_no_spammers_and_its_loss_is_said():
    frame = pilot_of_equals(400, 0.8, 0.03, 30, 0)
    assert not crowdsim.inspect(frame)["spammers"]
    assert "loses a class" in crowdsim.aggregate(frame)["warnings"][0]


@needs_shared
@pytest.mark.parametrize("gold", [False, True])
def test_confidences_calibrated_on_half_of_the_dogs_hold_on_the_other_half(gold, tmp_path):
    trace = shared_trace("dog")
    with open(trace["truth"]) as file:
        truths = dict(map(str.split, file))
    shown = dict(list(truths.items())[::2])
    (tmp_path / "half.csv").write_text("".join(f"{t},{label}\n" for t, label in shown.items()))
    result = crowdsim.aggregate(
        trace["answers"], columns=trace["columns"], truth=tmp_path / "half.csv", gold=gold
    )
    rest = [one for one in result["labels"] if one["task"] not in shown]
    right = np.mean([one["label"] == truths[one["task"]] for one in rest])
    assert near_rate(right, np.mean([one["confidence"] for one in rest]), len(rest) / 2)
    surest = result["calibration"]["uncalibrated"][-1]
    assert surest["right"] < 0.9 < 0.99 < surest["confidence"]
    assert max(one["confidence"] for one in rest) < 0.99
    for band in result["calibration"]["held_out"]:
        assert near_rate(band["right"], band["confidence"], band["tasks"])


@pytest.mark.parametrize("truth", [None, "majority"])
def test_without_checked_truths_confidences_are_called_uncalibrated(truth):
    result = crowdsim.aggregate(uneven_pilot(100).drop("truth"), truth=truth)
    assert result["calibration"] is None
    assert "uncalibrated" in result["warnings"][0]
