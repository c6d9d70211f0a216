"""The two array types that crowdsim and its plugins exchange, and a weighted random choice."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]


def draw_from_rows(chances: Floats, rng: np.random.Generator) -> Indices:
    """Pick one column for each row, with probability proportional to the row's entries."""
    edges = chances.cumsum(axis=1)
    return np.asarray((rng.random((len(edges), 1)) * edges[:, -1:] >= edges).sum(axis=1))
