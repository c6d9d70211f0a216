"""The curve that turns an aggregator's confidences into real chances."""

import itertools

import numpy as np
import pytest
from scipy import stats

from crowdsim.labels.analysis import confidence_calibration
from helpers import near_rate


def test_calibration_recovers_the_chances_behind_overconfident_scores_label_by_label():
    rng = np.random.default_rng(0)
    odds, labels = rng.uniform(0, 3, 20_000), rng.integers(2, size=20_000)
    is_right = rng.random(20_000) < stats.logistic.cdf(odds - 2 * labels)
    curve = confidence_calibration.fit_curve(labels, stats.logistic.cdf(5 * odds), is_right, 2)
    for point, label in itertools.product((0.5, 1.5, 2.5), (0, 1)):
        result = curve(label, stats.logistic.cdf(5 * point))
        assert near_rate(result, stats.logistic.cdf(point - 2 * label), 3000)


def test_thirty_right_labels_prove_neither_certainty_nor_that_a_toss_up_is_safe():
    labels = np.arange(30) % 2
    curve = confidence_calibration.fit_curve(labels, np.ones(30), np.ones(30, dtype=bool), 2)
    toss_up, likely, sure = curve(labels[:3], np.array([0.5, 0.9, 1]))
    assert toss_up == pytest.approx(0.5, abs=0.02)
    assert toss_up < likely < sure <= 31 / 32
