"""Index routing, the bandit survey, and the baselines of CrowdSelect and Requallo."""

import itertools
import math
from collections import Counter

import numpy as np
import pytest
from scipy import stats

from crowdsim_strategies.crowdselect import selection
from crowdsim_strategies.requallo.baselines import majority_error_chance
from helpers import SHARED, logged, mean, near_rate, needs_shared, only_row, run, scenario


def test_index_routing_always_asks_the_best_index(tmp_path):
    crowd = {"accuracy": {"uniform": [0.5, 1]}, "always_online": True}
    _, log = logged(
        scenario(
            "index-routing",
            {"self_scoring": True, "parallel": 1},
            crowd=crowd,
            tasks={"count": 150},
        ),
        tmp_path,
    )
    workers, answers, agreed, said = [w["worker"] for w in log("worker")], Counter(), Counter(), {}

    def index(worker):
        n = answers[worker]
        return agreed[worker] / n + n**-0.5 if n else 2

    for line in log.lines:
        if line["event"] == "assignment":
            assert index(line["worker"]) == pytest.approx(
                max(index(w) for w in workers if w not in said)
            )
            said[line["worker"]] = line["label"]
        elif line["event"] == "decision":
            answers.update(said.keys())
            agreed.update(worker for worker, label in said.items() if label == line["label"])
            said = {}
    assert answers.total() > 300


def three_crowds(selector, prices=(1, 1, 1), count=200, **params):
    workers = [
        {
            "name": name,
            "crowd": name,
            "count": count,
            "accuracy": accuracy,
            "price": price,
            "patience": 0,
        }
        for name, accuracy, price in zip("abc", (0.85, 0.5, 0.5), prices, strict=True)
    ]
    return scenario(
        "bandit-survey", {"selector": selector, **params}, workers=workers, tasks={"count": 200}
    )


def test_round_robin_gives_each_crowd_the_same_money():
    row = only_row(three_crowds("round-robin", (1, 2, 4), c=50, horizon=20))
    for name, share in zip("abc", (4 / 7, 2 / 7, 1 / 7), strict=True):
        assert near_rate(mean(row["groups"][name], "answer_share"), share, 4000)


@pytest.mark.parametrize(
    "selector", ["ucb", "thompson", "explore-exploit-rollback", "uniform-mixtures"]
)
def test_each_selector_leans_to_the_good_crowd(selector):
    row = only_row(three_crowds(selector, c=4, horizon=150))
    answers = 200 * mean(row, "answers_per_task")
    assert mean(row["groups"]["a"], "answer_share") > 1 / 3 + 4 * math.sqrt(2 / 9 / answers)
    assert mean(row, "error_rate") < 0.03


def test_the_survey_moves_on_when_a_crowd_is_used_up():
    row = only_row(three_crowds("ucb", count=2, c=50))
    assert (mean(row, "answers_per_task"), mean(row, "coverage")) == (6, 1)


@pytest.mark.slow
@needs_shared
def test_three_crowds_scenario():
    results = run(SHARED / "scenarios/three-crowds.toml", set={"tasks.count": 1000})
    for selector, answers, error in (
        ("round-robin", 79.5, 0.159),
        ("ucb", 60.9, 0.162),
        ("thompson", 66.8, 0.159),
    ):
        row = results.row("survey", {"selector": selector})
        assert near_rate(mean(row, "error_rate"), error, 1000)
        # The standard deviation of a task's answers is about their mean.
        assert mean(row, "answers_per_task") == pytest.approx(answers, rel=4 / math.sqrt(1000))


def candidates(rng, selector, count=9):
    people = zip(rng.uniform(0.05, 0.45, count), rng.integers(1, 9, count) / 4, strict=True)
    return sorted(
        selection.RankedWorker(selection.rank(selector, p, price, 2), n, p, price)
        for n, (p, price) in enumerate(people)
    )


def test_ilp_is_the_best_subset():
    rng = np.random.default_rng(1)

    def value(chosen):
        return sum((1 - 2 * c.error_rate) ** 2 for c in chosen)

    for _ in range(30):
        ranked = candidates(rng, "ilp")
        subsets = (s for n in range(10) for s in itertools.combinations(ranked, n))
        best = max(value(s) for s in subsets if sum(c.price for c in s) <= 3)
        assert value(selection.select("ilp", ranked, 3, 0.25, 2, rng)) == pytest.approx(best)


def test_a_jury_is_odd_affordable_and_no_worse_than_its_first_juror():
    rng = np.random.default_rng(2)
    for _ in range(30):
        jury = selection.select("jury", candidates(rng, "jury"), 4, 0.25, 2, rng)
        assert len(jury) % 2 == 1
        assert sum(c.price for c in jury) <= 4
        exact = stats.poisson_binom([c.error_rate for c in jury]).sf(len(jury) // 2)
        assert selection.jury_error(jury) == pytest.approx(exact)
        assert exact <= jury[0].error_rate + 1e-12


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


def test_doubt_is_a_beta_tail():
    for first, second in [(0, 0), (1, 0), (5, 2), (40, 39), (600, 580)]:
        assert majority_error_chance(first, second) == pytest.approx(
            stats.beta.cdf(0.5, first + 1, second + 1)
        )


def answers_by_task(strategy, budget, folder, count=50):
    data = scenario(
        strategy,
        requester={"budget": budget},
        tasks={"count": count},
        crowd={"count": 30, "accuracy": 0.7},
    )
    row, log = logged(data, folder)
    assert mean(row, "cost") == budget
    labels = {task["task"]: [] for task in log("task")}
    for line in log("assignment"):
        labels[line["task"]].append(line["label"])
    return list(labels.values())


def test_looping_goes_round_and_random_task_is_uniform(tmp_path):
    assert Counter(map(len, answers_by_task("looping", 120, tmp_path))) == {2: 30, 3: 20}
    untouched = answers_by_task("random-task", 1000, tmp_path, 1000).count([])
    assert near_rate(untouched / 1000, math.exp(-1), 1000)


@pytest.mark.parametrize("strategy", ["opt-kg", "label-uncertainty"])
def test_uncertainty_baselines_cover_everything_then_break_ties(strategy, tmp_path):
    assert set(map(len, answers_by_task(strategy, 50, tmp_path))) == {1}
    tasks = answers_by_task(strategy, 100, tmp_path)
    assert sum(len(labels) == 2 and len(set(labels)) == 2 for labels in tasks) <= 1
    assert any(len(labels) >= 3 for labels in tasks)
