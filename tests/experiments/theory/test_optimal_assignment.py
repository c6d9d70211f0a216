"""The offline optimum and the error bounds, against hand calculation and enumeration."""

import itertools
import math

import numpy as np
import pytest

from crowdsim.experiments.theory import optimal_assignment
from crowdsim_strategies.primal_dual.linear_program import solve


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
