"""What could be done knowing every worker: Ho et al.'s optimum, and Qiu et al.'s error bounds."""

import math
from typing import Any

import numpy as np

from crowdsim.common.arrays import Floats


def offline_optimum(
    quality: Floats, prices: Floats, capacities: Floats, sizes: Floats, epsilon: float
) -> float | None:
    """The least cost at which every task gets Σq ≥ 2·ln(1/epsilon), or None if none does.

    `quality` is (workers, types), and `sizes` counts the tasks of each type.
    """
    from scipy import sparse
    from scipy.optimize import linprog

    workers, types = quality.shape
    load = sparse.kron(sparse.eye_array(workers), np.ones((1, types)))
    cover: Any = sparse.kron(np.ones((1, workers)), sparse.eye_array(types)).multiply(
        quality.ravel()
    )
    rows: Any = sparse.vstack([load, -cover])
    solved = linprog(
        np.repeat(prices, types),
        A_ub=rows,
        b_ub=np.append(np.minimum(capacities, sizes.sum()), 2 * math.log(epsilon) * sizes),
        bounds=[(0.0, float(size)) for size in np.tile(sizes, workers)],
    )
    return float(solved.fun) if solved.success and solved.fun is not None else None


def _flipped(error_rates: Floats) -> tuple[Floats, Floats]:
    """Error rates with liars reversed, and their log-odds weights."""
    rates = np.clip(np.minimum(error_rates, 1 - error_rates), 1e-9, 0.5)
    return rates, np.log((1 - rates) / rates)


def greedy_choice(error_rates: Floats, prices: Floats, budget: float) -> list[int]:
    """Algorithm 1 of Qiu et al., on the true error rates."""
    rates, weights = _flipped(error_rates)
    chosen = []
    for worker in np.argsort(-weights * (1 - 2 * rates) / np.maximum(prices, 1e-12)).tolist():
        if prices[worker] <= budget + 1e-9 and weights[worker] > 0:
            chosen.append(worker)
            budget -= prices[worker]
    return chosen


def vote_bounds(error_rates: Floats) -> tuple[float, float, float]:
    """Theorem 4.1: the Hoeffding-Azuma, McDiarmid and Chernoff bounds on a weighted vote's error.

    As printed, the first and last can fall below the true error. Both need weights of at most 1,
    so the weights are scaled, and Chernoff's exponent stops being quadratic past twice the mean.
    """
    rates, weights = _flipped(error_rates)
    if not weights.any():
        return 1.0, 1.0, 1.0
    weights = weights / weights.max()
    mean = float(weights @ rates)
    margin = float(weights.sum()) / 2 - mean
    return (
        math.exp(-2 * margin**2 / len(weights)),
        math.exp(-2 * margin**2 / float(weights @ weights)),
        math.exp(-margin * min(margin / mean, 1) / 3),
    )


def budget_bounds(error_rates: Floats, prices: Floats, budget: float) -> tuple[float, float, float]:
    """Theorem 4.2: the same three for the greedy choice, in terms of the budget.

    The weights are scaled as in `vote_bounds`. The bounds take the budget to be used up, so it is
    cut to what the choice spends plus the price of one worker.
    """
    chosen = greedy_choice(error_rates, prices, budget)
    if not chosen or prices[chosen].min() <= 0:
        return 1.0, 1.0, 1.0
    (rates, weights), prices = _flipped(error_rates[chosen]), prices[chosen]
    weights = weights / weights.max()
    budget = min(budget, prices.sum() + prices.max())
    value = (weights @ (1 - 2 * rates)) / prices.sum()
    reach = float(value * min(budget - prices.max(), prices.sum()))
    share = float(prices.min() / budget)
    steepest = 1 / 6  # Where Chernoff's exponent stops being quadratic.
    return (
        math.exp(-share * reach**2 / 2),
        math.exp(-(reach**2) / (2 * len(error_rates))),
        math.exp(-reach * min(share * reach / (12 * float(rates.max())), steepest)),
    )
