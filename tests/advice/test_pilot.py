"""Advice from uneven, thin and badly fitted pilots, held against closed forms."""

import itertools
import json
from typing import ClassVar

import numpy as np
import polars as pl
import pytest
from scipy import stats

import crowdsim
from crowdsim.advice.goal import Goal
from crowdsim.advice.pilot import Pilot
from crowdsim.advice.policy_choice import advise
from crowdsim.advice.testbed import of_file, of_scenario
from crowdsim.experiments.runs.executors import Executor
from crowdsim.labels.analysis import confidence_calibration
from crowdsim.labels.reading.reader import read_labels
from helpers import SHARED, mean, near_rate, needs_shared, only_row, scenario, shared_trace


def frame_of(rows):
    return pl.DataFrame(rows, schema=["task", "worker", "label", "truth"], orient="row")


def uneven(tasks, accuracy=0.8, depth=7):
    """Three answers a task, and more unless those agree. The rows are in no useful order."""
    rng, rows = np.random.default_rng(1), []
    for task in range(tasks):
        truth = int(rng.integers(2))
        labels = (truth ^ (rng.random(depth) > accuracy)).tolist()
        labels = labels[:3] if len(set(labels[:3])) == 1 else labels
        workers = rng.choice(30, len(labels), replace=False)
        rows += [(task, f"w{w}", label, truth) for w, label in zip(workers, labels, strict=True)]
    return frame_of(rows).sample(fraction=1, shuffle=True, seed=1)


def error_of_three(data):
    """Exactly, for three of each task's answers drawn at random."""
    counts = data.vote_counts()
    right = counts[np.arange(len(counts)), data.truth]
    return stats.hypergeom.cdf(1, counts.sum(axis=1), right, 3).mean()


def advice(source, target=None, budget=None, tasks=None):
    with Executor(1) as executor:
        if isinstance(source, dict):
            ground = of_scenario(crowdsim.load_scenario(source), tasks, None, executor, None)
        else:
            ground = of_file(source, {}, tasks, 1.0, 1, executor, None)
        return advise(ground, Goal(error=target, budget=budget), 1).answer()


def test_extra_answers_on_disputed_tasks_bias_neither_replay_nor_the_fit():
    data, exact = read_labels(uneven(6000, 0.75, 10)), stats.binom.cdf(1, 3, 0.75)
    deep = data.only(np.bincount(data.task) > 3)
    assert error_of_three(data) < exact < error_of_three(deep)
    assert not near_rate(error_of_three(data), exact, 6000)

    pilot = Pilot.of(data, 1)
    assert set(np.bincount(pilot.replayable.task)) == {10}
    assert len(set(zip(pilot.replayable.task, pilot.replayable.worker, strict=True))) == 60_000
    assert near_rate(error_of_three(pilot.replayable), exact, 6000)
    fitted = only_row(scenario(**pilot.fitted_world()))
    assert near_rate(mean(fitted, "error_rate"), exact, 6000 / 2)  # The fit's luck and the run's.


def test_inspect_says_when_disputes_got_more_answers():
    assert any("disputed" in note for note in crowdsim.inspect(uneven(300))["notes"])
    thinned = uneven(300).sample(fraction=1, shuffle=True, seed=2).group_by("task").head(3)
    assert not crowdsim.inspect(thinned.filter(pl.col("worker") != "w0"))["notes"]


@pytest.mark.slow
@needs_shared
def test_a_target_that_the_uneven_pilot_meets_is_within_reach():
    found = advice(SHARED / "data/uneven-pilot.csv", target=0.15)
    assert found["reachable"]
    assert mean(found, "answers_per_task") < 7.8
    assert found["error_range"]["low"] < 0.127 < found["error_range"]["high"]
    assert any("drawn from a fitted crowd" in warning for warning in found["warnings"])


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
    found = advice(scenario(tasks={"count": 30}, workers=workers, plugins=[SeesBudget]), budget=45)
    assert SeesBudget.budgets == {45}
    assert (mean(found, "cost"), mean(found, "error_rate")) == (45, 0)
    assert found["price"] == 1.5


@pytest.mark.slow
def test_the_range_allows_for_the_pilot_and_the_job():
    found = advice(uneven(100), target=0.3, tasks=50)
    rate = (100 * mean(found, "error_rate") + 2) / 104
    least = 1.96 * np.sqrt(rate * (1 - rate) * (1 / 104 + 1 / 54))
    assert least <= found["pilot_margin"] < 1.25 * least


def test_a_crowd_that_fits_poorly_says_so(invoke, tmp_path):
    """Exactly one of every three answers is wrong, which no independent workers would manage."""
    rng = np.random.default_rng(0)
    rows = [
        (task, f"w{worker}", task % 2 ^ (place == 0), task % 2)
        for task in range(200)
        for place, worker in enumerate(rng.choice(12, 3, replace=False))
    ]
    frame_of(rows).write_csv(tmp_path / "a.csv")
    found = json.loads(invoke("calibrate", "a.csv", "-o", "crowd.toml", "-j1", "--json")[1])
    check = found["checks"][0]
    assert mean(check["replayed"], "error_rate") == 0
    assert near_rate(mean(check["fitted"], "error_rate"), stats.binom.cdf(1, 3, 2 / 3), 200)
    assert not found["fits"]
    assert "fits poorly" in found["warnings"][0]
    assert "fits poorly" in (tmp_path / "crowd.toml").read_text()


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


def test_calibration_recovers_the_chances_behind_overconfident_scores_label_by_label():
    rng = np.random.default_rng(0)
    odds, labels = rng.uniform(0, 3, 20_000), rng.integers(2, size=20_000)
    is_right = rng.random(20_000) < stats.logistic.cdf(odds - 2 * labels)
    curve = confidence_calibration.fit_curve(labels, stats.logistic.cdf(5 * odds), is_right, 2)
    for point, label in itertools.product((0.5, 1.5, 2.5), (0, 1)):
        found = curve(label, stats.logistic.cdf(5 * point))
        assert near_rate(found, stats.logistic.cdf(point - 2 * label), 3000)


def test_thirty_right_labels_prove_neither_certainty_nor_that_a_toss_up_is_safe():
    labels = np.arange(30) % 2
    curve = confidence_calibration.fit_curve(labels, np.ones(30), np.ones(30, dtype=bool), 2)
    toss_up, likely, sure = curve(labels[:3], np.array([0.5, 0.9, 1]))
    assert toss_up == pytest.approx(0.5, abs=0.02)
    assert toss_up < likely < sure <= 31 / 32


def alike(tasks, accuracy, rare, workers, seed):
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
    found = [crowdsim.aggregate(alike(300, accuracy, rare, workers, seed)) for seed in range(6)]
    error, exact = np.mean([one["error_rate"] for one in found]), stats.binom.cdf(1, 3, accuracy)
    assert error < exact or near_rate(error, exact, 6 * 300)


def test_a_rare_class_makes_no_spammers_and_its_loss_is_said():
    frame = alike(400, 0.8, 0.03, 30, 0)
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
    found = crowdsim.aggregate(
        trace["answers"], columns=trace["columns"], truth=tmp_path / "half.csv", gold=gold
    )
    rest = [one for one in found["labels"] if one["task"] not in shown]
    right = np.mean([one["label"] == truths[one["task"]] for one in rest])
    assert near_rate(right, np.mean([one["confidence"] for one in rest]), len(rest) / 2)
    surest = found["calibration"]["uncalibrated"][-1]
    assert surest["right"] < 0.9 < 0.99 < surest["confidence"]
    assert max(one["confidence"] for one in rest) < 0.99
    for band in found["calibration"]["held_out"]:
        assert near_rate(band["right"], band["confidence"], band["tasks"])


@pytest.mark.parametrize("truth", [None, "majority"])
def test_without_checked_truths_confidences_are_called_uncalibrated(truth):
    found = crowdsim.aggregate(uneven(100).drop("truth"), truth=truth)
    assert found["calibration"] is None
    assert "uncalibrated" in found["warnings"][0]
