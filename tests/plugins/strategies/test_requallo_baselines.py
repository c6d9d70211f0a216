"""The four policies that Requallo is compared with."""

import math
from collections import Counter

import pytest
from scipy import stats

from crowdsim_strategies.requallo.baselines import majority_error_chance
from helpers import logged, mean, near_rate, scenario


def test_the_majority_error_chance_is_a_beta_tail():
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
