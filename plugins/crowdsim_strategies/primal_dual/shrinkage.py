"""What a few gold tasks really show of a worker."""

from collections.abc import Mapping

import numpy as np


def shrunk(tests: Mapping[int, tuple[float, int]], options: int) -> dict[int, float]:
    """By worker, from their edge on gold and how much gold that was: the edge to expect of them.

    Three right of three is mostly luck if the workers differ no more than luck would make them. So
    each is moved toward the mean, by the share of the spread that luck explains.
    """
    taken = np.array([test for test in tests.values() if test[1]]).reshape(-1, 2)
    if len(taken) < 2:
        return {worker: edge for worker, (edge, _) in tests.items()}
    edges, sizes = taken.T
    mean, luck = edges.mean(), np.mean(1 / sizes)
    # The variance of one gold answer, on the scale of edges, over all workers together.
    whole = (1 - mean) * (mean + 1 / (options - 1))
    real = np.clip((edges.var(ddof=1) - whole * luck) / max(1 - luck, 1e-9), 0, whole)
    real = real if luck < 1 else 0.0  # One answer each cannot tell skill from luck.
    return {
        worker: float(mean + (edge - mean) * real * size / max(real * (size - 1) + whole, 1e-12))
        for worker, (edge, size) in tests.items()
    }
