"""The limits, against reference values, enumeration and each other."""

import itertools
import math

import numpy as np
import pytest

from crowdsim.experiments.theory import best_crowd, optimal_assignment, optimal_stopping
from crowdsim_strategies.primal_dual.linear_program import solve
from helpers import mean, near, near_rate, run, scenario


def rights(low, high):
    return 0.5 + (low + (high - low) * (np.arange(400) + 0.5) / 400) / 2


@pytest.mark.parametrize(
    ("rule", "answers", "error"),
    [
        ((99, 0, 9), 9, 0.1554),
        ((99, 0, 29), 29, 0.0656),
        ((2, 0.2), 6.70, 0.1681),
        ((2.5, 0.2), 18.23, 0.0494),
    ],
)
def test_exact_stopping_rule(rule, answers, error):
    found = optimal_stopping.stopping_rule(rights(0.1, 0.6), *rule)
    assert (round(found[0], 2), round(found[1], 4)) == (answers, error)


@pytest.mark.parametrize(
    ("eases", "answers", "error", "digits"),
    [((0.1, 0.6), 6.69, 0.1323, 4), ((0.1, 0.6), 17.31, 0.0458, 4), ((0.05, 1), 10.7, 0.051, 3)],
)
def test_bayes_optimal_stopping(eases, answers, error, digits):
    curve = optimal_stopping.optimal_stopping(rights(*eases))
    assert round(np.interp(answers, *zip(*curve, strict=True)), digits) == error


def test_with_one_known_accuracy_the_optimum_is_the_gamblers_ruin():
    ((answers, error),) = optimal_stopping.optimal_stopping(np.array([0.7]), np.array([0.01]))
    lead = math.log(1 / error - 1) / math.log(0.7 / 0.3)
    assert lead == pytest.approx(round(lead))
    assert answers == pytest.approx(lead / 0.4 * (1 - 2 * error))


def rotations(row):
    return [np.roll(row, truth) for truth in range(len(row))]


def test_lemma_6_mixture_and_the_cheap_crowd():
    pair = np.array([rotations([0.45, 0.4, 0.15]), rotations([0.45, 0.15, 0.4])])
    assert best_crowd.best_mixture(pair, np.ones(2)) == pytest.approx([0.5, 0.5])
    binary = np.array([rotations([0.8, 0.2]), rotations([0.7, 0.3])])
    assert list(best_crowd.best_crowd(binary, np.array([2.0, 1.0]))) == [1, 0]
    assert list(best_crowd.best_crowd(binary, np.array([3.0, 1.0]))) == [0, 1]


def test_the_simulated_single_crowd_rule_with_no_threshold_is_one_answer():
    response, prior, rng = (
        np.array(rotations([0.7, 0.2, 0.1])),
        np.full(3, 1 / 3),
        np.random.default_rng(1),
    )
    answers, error = best_crowd.single_crowd_rule(response, prior, np.ones(1), 0, None, rng)
    assert answers == 1
    assert near_rate(error, 0.3, 4000)


def test_offline_optimum_by_hand_and_against_the_strategys_program():
    # Each of 10 tasks needs q = 2: the good worker gives 1, and four poor ones the rest.
    quality, sizes = np.array([[1.0]] + [[0.25]] * 6), np.array([10.0])
    found = optimal_assignment.offline_optimum(
        quality, np.ones(7), np.full(7, 10.0), sizes, math.exp(-1)
    )
    assert found == pytest.approx(50)
    assert (
        optimal_assignment.offline_optimum(quality, np.ones(7), np.full(7, 10.0), sizes, 0.01)
        is None
    )
    rng = np.random.default_rng(1)
    problem = rng.random((30, 3)), rng.uniform(1, 2, 30), np.full(30, 9.0), np.array([5.0, 9, 7])
    assert optimal_assignment.offline_optimum(*problem, 0.2) == pytest.approx(
        solve(*problem, 2 * math.log(5)).cost
    )


def test_no_bound_is_below_the_exact_error():
    rng, tightest = np.random.default_rng(2), 1.0
    for _ in range(200):
        rates, prices, budget = (
            rng.uniform(0.01, 0.99, 8),
            rng.uniform(0.5, 1, 8),
            rng.uniform(1, 8),
        )
        chosen = rates[optimal_assignment.greedy_choice(rates, prices, budget)]
        wrong = np.array(list(itertools.product([0, 1], repeat=len(chosen))))
        misled = (2 * wrong - 1) @ np.log((1 - chosen) / chosen) >= 0
        exact = np.where(wrong, chosen, 1 - chosen).prod(axis=1) @ misled
        bounds = optimal_assignment.vote_bounds(chosen) + optimal_assignment.budget_bounds(
            rates, prices, budget
        )
        assert min(bounds) >= exact
        tightest = min(tightest, *bounds)
    assert tightest < 0.2


def limits_of(results):
    return {limit["name"]: limit["points"] for limit in results.summary["worlds"][0]["limits"]}


def test_a_run_meets_its_exact_limit_which_is_drawn(tmp_path):
    data = scenario(
        "adaptive-stopping",
        {"c": 2.1},
        tasks={"count": 600, "ease": {"beta": [4, 2]}},
        crowd={"count": 150, "price": 0.1},
        market={"fee": 0.2},
        replications=6,
    )
    results = run(data, out=tmp_path, report=True, log=False)
    (exact,), row = limits_of(results)["exact rule, epsilon=0.2"], results.row("it")
    assert near(row["cost"], exact["cost"], 6)
    assert near_rate(mean(row, "error_rate"), exact["error_rate"], 3600)
    assert "best stopping, workers unknown" in (tmp_path / "report.html").read_text()


def test_limits_are_left_out_where_they_do_not_hold():
    assert limits_of(run(scenario("adaptive-stopping", crowd={"behavior": "malicious"}))) == {}


def test_competitive_ratio():
    data = scenario(
        "primal-dual", {"workers": 20}, tasks={"count": 50, "gold": 10}, crowd={"count": 30}
    )
    results = run(data)
    (point,) = limits_of(results)["offline optimum"]
    assert point["cost"] == pytest.approx(50 * 2 * math.log(20) / 0.36)
    assert point["competitive_ratio"] == mean(results.row("it"), "cost") / point["cost"]


def test_the_best_fixed_crowd_is_what_the_market_gives_with_that_crowd_alone():
    north = {"name": "north", "crowd": "north", "count": 400, "accuracy": 0.75, "patience": 0}
    south = {**north, "name": "south", "crowd": "south", "accuracy": 0.55}
    both = run(scenario("bandit-survey", {"c": 1.5}, workers=[north, south], tasks={"count": 200}))
    (point,) = limits_of(both)["best fixed crowd"]
    data = scenario(
        "bandit-survey", {"c": 1.5}, workers=[north], tasks={"count": 200}, replications=8
    )
    assert near(run(data).row("it")["cost"], point["cost"], 8)
