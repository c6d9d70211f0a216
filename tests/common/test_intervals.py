"""Confidence intervals cover as often as they claim."""

import numpy as np
import pytest
from scipy import stats

from crowdsim.common.statistics import error_interval, interval
from helpers import near_rate


def test_interval_is_students():
    values = [3.0, 4.5, 2.0, 8.0]
    found = interval(values)
    assert (found["low"], found["high"]) == pytest.approx(
        stats.ttest_1samp(values, 0).confidence_interval()
    )
    assert interval([2.0]) == {"mean": 2.0, "low": None, "high": None}


@pytest.mark.parametrize("rate", [0.0005, 0.003, 0.02, 0.2])
def test_rare_errors_are_covered_too(rate):
    samples = np.random.default_rng(1).binomial(500, rate, (3000, 3)) / 500
    intervals = [error_interval(row.tolist(), 1500) for row in samples]
    covered = np.mean([found["low"] <= rate <= found["high"] for found in intervals])
    assert covered > 0.95 or near_rate(covered, 0.95, len(samples))
