"""The lead at which to stop asking about a task: equation 5 of Abraham et al. (2016)."""

import math

#: The values of c that `crowdsim recommend` tries.
C_VALUES = (1.0, 1.25, 1.5, 1.75, 2.0, 2.125, 2.25, 2.375, 2.5, 2.75, 3.0, 3.5)


class LeadThresholds(dict[int, float]):
    """A cache, by the number of answers t, of the threshold c·√t - epsilon·t, less 1.

    A lead above this plus a uniform draw has reached the threshold, rounded at random.
    """

    def __init__(self, c: float, epsilon: float) -> None:
        self._c, self._epsilon = c, epsilon

    def __missing__(self, answers: int) -> float:
        self[answers] = self._c * math.sqrt(answers) - self._epsilon * answers - 1
        return self[answers]
