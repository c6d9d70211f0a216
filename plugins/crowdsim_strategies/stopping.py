"""The stopping rule of Abraham et al. (2016), equation 5."""

import math
import random

from crowdsim import Desk

C_VALUES = (1.0, 1.25, 1.5, 1.75, 2.0, 2.125, 2.25, 2.375, 2.5, 2.75, 3.0, 3.5)


def scalar_rng(desk: Desk) -> random.Random:
    """A generator seeded from the desk's, ten times as fast for one number at a time."""
    return random.Random(int(desk.rng.integers(2**63)))


class Bars(dict[int, float]):
    """By answers so far: c·√t - epsilon·t, less 1.

    A lead above this plus a uniform draw has reached the threshold, rounded at random.
    """

    def __init__(self, c: float, epsilon: float) -> None:
        self._c, self._epsilon = c, epsilon

    def __missing__(self, answers: int) -> float:
        self[answers] = self._c * math.sqrt(answers) - self._epsilon * answers - 1
        return self[answers]
