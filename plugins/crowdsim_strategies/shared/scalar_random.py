"""A random generator for strategies that draw one number at a time."""

import random

from crowdsim import Desk


def scalar_rng(desk: Desk) -> random.Random:
    """A generator seeded from the desk's, ten times as fast for one number at a time."""
    return random.Random(int(desk.rng.integers(2**63)))
