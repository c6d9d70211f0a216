"""The best fixed crowd and the best mixture of crowds."""

import numpy as np
import pytest

from crowdsim.experiments.theory import best_crowd
from helpers import near_rate


def rotations(row):
    return [np.roll(row, truth) for truth in range(len(row))]


def test_lemma_6_mixture_and_the_cheap_crowd():
    pair = np.array([rotations([0.45, 0.4, 0.15]), rotations([0.45, 0.15, 0.4])])
    assert best_crowd.best_mixture(pair, np.ones(2)) == pytest.approx([0.5, 0.5])
    binary = np.array([rotations([0.8, 0.2]), rotations([0.7, 0.3])])
    assert list(best_crowd.best_crowd(binary, np.array([2.0, 1.0]))) == [1, 0]
    assert list(best_crowd.best_crowd(binary, np.array([3.0, 1.0]))) == [0, 1]


def test_the_simulated_single_crowd_rule_with_no_threshold_is_one_answer():
    response, prior, rng = (
        np.array(rotations([0.7, 0.2, 0.1])),
        np.full(3, 1 / 3),
        np.random.default_rng(1),
    )
    answers, error = best_crowd.single_crowd_rule(response, prior, np.ones(1), 0, None, rng)
    assert answers == 1
    assert near_rate(error, 0.3, 4000)
