"""`requallo` against the paper's table and examples, and among spammers."""

import numpy as np
import pytest
from scipy import optimize

from crowdsim_strategies.requallo.reliability import weighted_counts
from crowdsim_strategies.requallo.requirement import Requirement
from helpers import mean, only_row, run, scenario


@pytest.mark.parametrize(
    ("requirement", "totals"),
    [
        (Requirement(min_ratio=4), [5, 10, 15, 20, 25]),
        (Requirement(min_ratio=5), [6, 12, 18, 24, 30]),
        (Requirement(p_value=0.2), [5, 8, 10, 12, 15]),
        (Requirement(p_value=0.1), [7, 9, 12, 14, 17]),
        (Requirement(p_value=0.05), [8, 11, 13, 16, 18]),
    ],
)
def test_requallo_table_2(requirement, totals):
    assert [requirement.total_needed(against) for against in range(1, 6)] == totals


def test_requallo_completeness_on_example_3():
    leader = 3 / 4 + 1 / 5
    assert Requirement(min_ratio=4).completeness(3, 1) == pytest.approx(
        leader * 4 / 5 + (1 - leader) * 4 / 15
    )


def test_requallo_finishes_tasks_rather_than_spreading_a_tight_budget():
    row = only_row(
        scenario("requallo", {"min_ratio": 4}, crowd={"accuracy": 1}, requester={"budget": 60})
    )
    assert mean(row, "coverage") == 20 / 50


def test_weighted_counts_maximise_the_likelihood():
    votes = np.array([0.9, 0.8, 0.45, 0.1, 1.0])
    every = np.append(votes, [1, 0])
    best = optimize.minimize_scalar(
        lambda p: -np.log(every * p + (1 - every) * (1 - p)).sum(), bounds=(0, 1), method="bounded"
    )
    assert weighted_counts(list(votes)) == pytest.approx((7 * best.x, 7 * (1 - best.x)), abs=1e-3)


@pytest.mark.parametrize("requirement", [{"p_value": 0.2}, {"min_ratio": 3}])
def test_requallo_reliability_saves_money_among_spammers(requirement):
    workers = [
        {"name": "honest", "count": 12, "accuracy": 0.9},
        {"name": "spam", "count": 8, "behavior": "random"},
    ]
    data = scenario(
        "requallo",
        {**requirement, "parallel": 30},
        tasks={"count": 1200},
        workers=workers,
        requester={"sweep": {"reliability": [False, True]}},
    )
    without, aware = run(data).summary["results"]
    assert mean(aware, "cost") < mean(without, "cost")
    assert mean(aware, "error_rate") < mean(without, "error_rate")
    if "p_value" in requirement:
        assert mean(aware, "blocked") - mean(aware, "honest_blocked") >= 7
        assert mean(aware, "honest_blocked") <= 2
