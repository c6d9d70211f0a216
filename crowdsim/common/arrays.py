"""The two kinds of array that crowdsim and its plugins pass around, and a draw from one."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]


def draw_from_rows(chances: Floats, rng: np.random.Generator) -> Indices:
    """A column for each row, in proportion to the row's entries."""
    edges = chances.cumsum(axis=1)
    return np.asarray((rng.random((len(edges), 1)) * edges[:, -1:] >= edges).sum(axis=1))
