"""Exact stopping rules and the optimal one, against reference values."""

import math

import numpy as np
import pytest

from crowdsim.experiments.theory import optimal_stopping


def rights(low, high):
    return 0.5 + (low + (high - low) * (np.arange(400) + 0.5) / 400) / 2


@pytest.mark.parametrize(
    ("rule", "answers", "error"),
    [
        ((99, 0, 9), 9, 0.1554),
        ((99, 0, 29), 29, 0.0656),
        ((2, 0.2), 6.70, 0.1681),
        ((2.5, 0.2), 18.23, 0.0494),
    ],
)
def test_exact_stopping_rule(rule, answers, error):
    found = optimal_stopping.stopping_rule(rights(0.1, 0.6), *rule)
    assert (round(found[0], 2), round(found[1], 4)) == (answers, error)


@pytest.mark.parametrize(
    ("eases", "answers", "error", "digits"),
    [((0.1, 0.6), 6.69, 0.1323, 4), ((0.1, 0.6), 17.31, 0.0458, 4), ((0.05, 1), 10.7, 0.051, 3)],
)
def test_bayes_optimal_stopping(eases, answers, error, digits):
    curve = optimal_stopping.optimal_stopping(rights(*eases))
    assert round(np.interp(answers, *zip(*curve, strict=True)), digits) == error


def test_with_one_known_accuracy_the_optimum_is_the_gamblers_ruin():
    ((answers, error),) = optimal_stopping.optimal_stopping(np.array([0.7]), np.array([0.01]))
    lead = math.log(1 / error - 1) / math.log(0.7 / 0.3)
    assert lead == pytest.approx(round(lead))
    assert answers == pytest.approx(lead / 0.4 * (1 - 2 * error))
