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
    skill_variance = np.clip(
        (skills.var(ddof=1) - total_variance * noise_share) / max(1 - noise_share, 1e-9),
        0,
        total_variance,
    )
    if noise_share >= 1:  # One answer each cannot tell skill from luck.
        skill_variance = 0.0
    return {
        worker: float(
            mean
            + (skill - mean)
            * skill_variance
            * size
            / max(skill_variance * (size - 1) + total_variance, 1e-12)
        )
        for worker, (skill, size) in tests.items()
    }
