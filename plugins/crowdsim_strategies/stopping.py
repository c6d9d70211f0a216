"""The stopping rule of Abraham et al. (2016), equation 5."""

import math
import random

from crowdsim import Desk

C_VALUES = (1.0, 1.25, 1.5, 1.75, 2.0, 2.125, 2.25, 2.375, 2.5, 2.75, 3.0, 3.5)


def scalar_rng(desk: Desk) -> random.Random:
    """A generator seeded from the desk's, ten times as fast for one number at a time."""
    return random.Random(int(desk.rng.integers(2**63)))


def is_settled(lead: int, answers: int, c: float, epsilon: float, draw: float) -> bool:
    """Whether the lead reaches c·√t - epsilon·t, rounded at random by a uniform `draw`."""
    return lead + 1 > c * math.sqrt(answers) - epsilon * answers + draw
