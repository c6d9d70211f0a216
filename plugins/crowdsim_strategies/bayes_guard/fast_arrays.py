"""Array operations that are faster than numpy's own on the shapes that a refit uses."""

import numpy as np

from crowdsim import Floats, Indices


def median(values: Floats | Indices) -> float:
    """The median. `np.median` takes several times as long on short arrays."""
    ordered = np.sort(values)
    return float(ordered[len(values) // 2] + ordered[(len(values) - 1) // 2]) / 2


def sum_rows(owner: Indices, rows: Floats, owners: int) -> Floats:
    """Add up the rows that have the same owner, for owners from 0 to `owners` - 1."""
    return np.array([np.bincount(owner, column, owners) for column in rows.T], dtype=float).T


def take_rows(table: Floats, rows: Indices) -> Floats:
    """The same as `table[rows]`, but stored by column, which is faster for short rows."""
    return table.T.take(rows, axis=1).T
