"""Shrinking the workers' scores on gold toward their mean, by empirical Bayes."""

from collections.abc import Mapping

import numpy as np


def shrunk_skills(tests: Mapping[int, tuple[float, int]], options: int) -> dict[int, float]:
    """The skill to expect of each worker, given their skill on gold and their number of tests.

    Three right of three is mostly luck if the workers differ no more than luck would make them. So
    each is moved toward the mean, by the share of the spread that luck explains.
    """
    taken = np.array([test for test in tests.values() if test[1]]).reshape(-1, 2)
    if len(taken) < 2:
        return {worker: skill for worker, (skill, _) in tests.items()}
    skills, sizes = taken.T
    mean, noise_share = skills.mean(), np.mean(1 / sizes)
    # The variance of one gold answer, on the scale of skills, over all workers together.
    total_variance = (1 - mean) * (mean + 1 / (options - 1))
    excess = (skills.var(ddof=1) - total_variance * noise_share) / max(1 - noise_share, 1e-9)
    # One answer each cannot tell skill from luck.
    skill_variance = np.clip(excess, 0, total_variance) if noise_share < 1 else 0.0

    def shrink(skill: float, size: int) -> float:
        observed_variance = max(skill_variance * (size - 1) + total_variance, 1e-12)
        return float(mean + (skill - mean) * skill_variance * size / observed_variance)

    return {worker: shrink(skill, size) for worker, (skill, size) in tests.items()}
