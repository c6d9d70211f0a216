"""Models, shared mistakes, confidence, ordered labels and costly mistakes, against closed forms."""

import numpy as np
import polars as pl
import pytest
from scipy import stats
from statsmodels.stats.inter_rater import cohens_kappa

import crowdsim
from helpers import logged, mean, near_rate, only_row, run, scenario

TASKS = 4000


def models(*accuracies, **keys):
    return [
        {"name": f"m{n}", "model": True, "count": 1, "accuracy": accuracy, **keys}
        for n, accuracy in enumerate(accuracies)
    ]


def answers(tmp_path, workers, **tasks):
    """Everybody's answer to every task, with its truth."""
    overlap = sum(group["count"] for group in workers)
    data = scenario(params={"overlap": overlap}, workers=workers, tasks={"count": TASKS, **tasks})
    results = run(data, out=tmp_path)
    frame = results.assignments.join(results.tasks.select("task", "truth"), on="task")
    return frame.with_columns(wrong=pl.col("label") != pl.col("truth")).sort("worker", "task")


def mistakes(frame):
    return frame["wrong"].to_numpy().reshape(-1, TASKS)


def test_a_model_is_always_there_fast_honest_and_its_own_crowd(tmp_path):
    workers = [{"name": "llm", "model": True, "count": 2}, {"name": "people", "count": 10}]
    steps = [{"ask": ["llm-0", "llm-1", "llm-0"], "accept": 9}]
    attack = {"behavior": "sybil-ring", "share": 1}
    row, log = logged(
        scenario("cascade", {"steps": steps}, workers=workers, attack=attack), tmp_path
    )
    assert {name: mean(one, "task_share") for name, one in row["crowds"].items()} == {
        "llm-0": 1,
        "llm-1": 1,
        "people": 0,
    }
    assert mean(row, "answers_per_task") == 2
    assert mean(row, "duration") <= 101
    assert [line["honest"] for line in log("worker")] == [True] * 2 + [False] * 10


@pytest.mark.parametrize("degree", [0, 0.5, 1])
def test_shared_mistakes_run_from_independent_to_nested(tmp_path, degree):
    frame = answers(tmp_path, models(0.9, 0.7, shared_mistakes=degree), options=4)
    good, poor = mistakes(frame)
    assert near_rate(good.mean(), 0.1, TASKS)
    assert near_rate(poor.mean(), 0.3, TASKS)
    assert near_rate((good & poor).mean(), degree * 0.1 + (1 - degree) * 0.03, TASKS)
    if degree == 1:
        first, second = frame["label"].to_numpy().reshape(2, -1)
        assert (first == second)[good].all()


def test_families_share_nothing_with_each_other(tmp_path):
    workers = [
        {**group, "family": family}
        for group, family in zip(models(0.7, 0.7, shared_mistakes=1), "ab", strict=True)
    ]
    assert near_rate(np.logical_and(*mistakes(answers(tmp_path, workers))).mean(), 0.09, TASKS)


@pytest.mark.parametrize(
    "tasks", [{}, {"options": 4, "ease": {"uniform": [0.5, 1]}, "misleading": 0.1}]
)
def test_reported_confidence_is_calibrated_unless_it_is_told_not_to_be(tmp_path, tasks):
    frame = answers(tmp_path / "a", models(0.8, self_knowledge=0.4), **tasks)
    for part in frame.sort("confidence").iter_slices(TASKS // 4):
        claimed = min(part["confidence"].mean(), 0.998)
        assert near_rate(1 - part["wrong"].mean(), claimed, TASKS // 4)
    assert frame["confidence"].std() > 0.1

    proud = answers(tmp_path / "b", models(0.8, self_knowledge=0.4, overconfidence=2), **tasks)
    assert proud["label"].equals(frame["label"])
    expected = stats.logistic.cdf(stats.logistic.ppf(frame["confidence"].to_numpy()) + 2)
    assert proud["confidence"].to_numpy() == pytest.approx(expected, abs=1e-3)


def test_an_empty_confidence_says_nothing_of_the_truth_beyond_the_label(tmp_path):
    lopsided = {"name": "m", "model": True, "count": 1, "confusion": [[0.9, 0.1], [0.3, 0.7]]}
    frame = answers(tmp_path, [{**lopsided, "self_knowledge": 0}])
    assert set(frame.select("label", "confidence").rows()) == {("0", 0.9 / 1.2), ("1", 0.875)}


class Listener(crowdsim.Strategy):
    def start(self, desk):
        desk.record("missing a threat", desk.mistake_costs[1][0])
        desk.ask(0, crowd=desk.models[0])

    def answered(self, desk, answer):
        desk.record("confidence", answer.confidence)
        desk.stop()


def test_the_strategy_sees_confidence_and_the_cost_of_mistakes():
    tasks = {"count": 1, "options": ["ok", "threat"], "mistake_costs": {"ok": 1, "threat": 40}}
    row = only_row(scenario(Listener, tasks=tasks, workers=models(0.8, self_knowledge=0)))
    assert {name: one["mean"] for name, one in row["recorded"].items()} == {
        "missing a threat": 40,
        "confidence": 0.8,
    }


def test_near_misses_are_likelier_and_the_ordinal_metrics_agree_with_statsmodels(tmp_path):
    frame = answers(tmp_path, models(0.6), options=5, ordered=True, near_miss=0.5)
    truth, label = (frame[name].cast(int).to_numpy() for name in ("truth", "label"))
    for steps, share in enumerate([0.6, *(0.4 * np.array([8, 4, 2, 1]) / 15)]):
        assert near_rate((label[truth == 0] == steps).mean(), share, (truth == 0).sum())
    row = crowdsim.load(tmp_path).row("it")
    table = np.histogram2d(truth, label, bins=5)[0]
    assert mean(row, "weighted_kappa") == pytest.approx(cohens_kappa(table, wt="quadratic").kappa)
    assert mean(row, "mean_absolute_error") == pytest.approx(np.abs(truth - label).mean())
    assert crowdsim.analyze(tmp_path)["agrees"]


def test_mistakes_are_billed_and_a_missing_label_is_the_worst_mistake(tmp_path):
    costs = {"a": {"b": 2, "c": 7}, "b": 3, "c": 0.5}
    tasks = {"count": 300, "options": ["a", "b", "c"], "mistake_costs": costs}
    results = run(
        scenario(params={"overlap": 1}, tasks=tasks, requester={"budget": 250}), out=tmp_path
    )
    bill = sum(
        0 if truth == label else costs[truth].get(label, 7) if truth == "a" else costs[truth]
        for truth, label in results.tasks.select("truth", "label").rows()
    )
    assert mean(results.row("it"), "mistake_cost") == pytest.approx(bill)
    assert mean(results.row("it"), "total_cost") == pytest.approx(bill + 250)
    assert crowdsim.analyze(tmp_path)["agrees"]


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"tasks.mistake_costs": {"0": 1}}, "lacks the cost of labelling a '1' task as '0'"),
        ({"tasks.mistake_costs": {"0": 1, "one": 1}}, "unknown label 'one'"),
        ({"tasks.mistake_costs": {"0": -1, "1": 1}}, "at least 0"),
        ({"workers.crowd.overconfidence": 1}, "needs self_knowledge"),
        ({"workers.crowd.model": True, "workers.crowd.crowd": "x"}, "a crowd of its own"),
    ],
)
def test_bad_keys_are_refused_by_name(values, words):
    with pytest.raises(crowdsim.InputError, match=words):
        crowdsim.validate(scenario(), set=values)


def test_the_report_shows_who_answered_what(tmp_path):
    values = {"tasks.count": 60, "replications": 1}
    crowdsim.run("mixed", set=values, out=tmp_path, jobs=1)
    assert 'id="who-answered"' in (tmp_path / "report.html").read_text()
    assert crowdsim.analyze(tmp_path)["agrees"]
