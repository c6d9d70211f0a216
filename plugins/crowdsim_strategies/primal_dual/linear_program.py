"""The assignment program of Ho et al., solved by task type with HiGHS."""

from typing import Any

import attrs
import numpy as np

from crowdsim import Floats

# At the very edge of feasibility the duals are unbounded.
_SLACK = 0.99


@attrs.frozen(eq=False)
class AssignmentSolution:
    """The optimum of the assignment program."""

    #: The task weight x of each type.
    weights: Floats
    #: The sum of q that each task gets: what was asked for, unless that was infeasible.
    need: float
    cost: float


def solve(
    quality: Floats, prices: Floats, capacities: Floats, sizes: Floats, need: float
) -> AssignmentSolution:
    """The cheapest fractional assignment that gives every task a summed quality of `need`.

    `quality` is (workers, types), and `sizes` counts the tasks of each type. The variable for a
    worker and a type is how many of its tasks they get. A type that nobody is any good at is left
    out, with an infinite weight.
    """
    from scipy import sparse

    weights = np.full(len(sizes), np.inf)
    served = (sizes > 0) & (capacities @ quality > 0)
    if not served.any():
        return AssignmentSolution(weights, 0.0, 0.0)
    quality, sizes = quality[:, served], sizes[served]
    workers, types = quality.shape
    variables = np.arange(workers * types)
    by_worker = sparse.coo_array((np.ones(len(variables)), (variables // types, variables)))
    by_type = sparse.coo_array((-quality.ravel(), (variables % types, variables)))
    rows = sparse.vstack([by_worker, by_type])
    room = np.minimum(capacities, sizes.sum())
    bounds = [(0.0, float(size)) for size in np.tile(sizes, workers)]

    need_column = sparse.coo_array(np.concatenate([np.zeros(workers), sizes])[:, None])
    feasible_need = _highs(
        np.append(np.zeros(len(variables)), -1.0),
        sparse.hstack([rows, need_column]),
        np.concatenate([room, np.zeros(types)]),
        [*bounds, (0.0, need / _SLACK)],
    ).x[-1]
    if feasible_need < need * (1 + 1e-6):
        need = _SLACK * feasible_need
    cheapest = _highs(np.repeat(prices, types), rows, np.concatenate([room, -need * sizes]), bounds)
    weights[served] = -cheapest.ineqlin.marginals[workers:]
    return AssignmentSolution(weights, float(need), float(cheapest.fun))


def _highs(costs: Floats, rows: Any, limits: Floats, bounds: list[tuple[float, float]]) -> Any:
    """Minimise with HiGHS. The types are `Any` because scipy's stubs refuse sparse `rows`."""
    from scipy.optimize import linprog

    result = linprog(costs, A_ub=rows, b_ub=limits, bounds=bounds, method="highs")
    if not result.success:
        raise ArithmeticError(f"HiGHS could not solve the assignment program: {result.message}")
    return result
