"""`adaptive-stopping` against the paper's equations and exact values."""

import math

import numpy as np
import pytest

from crowdsim_strategies.adaptive_stopping import WeightedTally
from helpers import SHARED, mean, near, near_rate, needs_shared, only_row, scenario


def test_weighted_rule_matches_equation_6_and_never_overflows():
    rng = np.random.default_rng(1)
    for _ in range(200):
        weights, labels = 1.2 ** np.arange(8) * rng.uniform(0.5, 2, 8), rng.integers(2, size=8)
        tally = WeightedTally([0.0, 0.0])
        for weight, label in zip(weights, labels, strict=True):
            tally.add(label, math.log(weight))
        expected = (
            abs(weights @ (2 * labels - 1)) >= 1.5 * np.linalg.norm(weights) - 0.2 * weights.sum()
        )
        assert tally.is_settled(1.5, 0.2) == expected
    tally.add(0, 5000.0)
    assert tally.scores == [1, 0]


def test_adaptive_stopping_meets_its_exact_values():
    tasks = {"count": 2000, "ease": {"uniform": [0.1, 0.6]}}
    row = only_row(
        scenario(
            "adaptive-stopping",
            {"c": 2},
            tasks=tasks,
            crowd={"count": 120, "accuracy": 1},
            replications=6,
        )
    )
    assert near(row["answers_per_task"], 6.70, 6)
    assert near_rate(mean(row, "error_rate"), 0.1681, 12_000)


@pytest.mark.slow
@needs_shared
def test_the_shared_throughput_scenario():
    row = only_row(SHARED / "scenarios/throughput.toml")
    assert near_rate(mean(row, "error_rate"), 0.0494, 20_000)
    # Answers a task have a standard deviation of about 16.
    assert mean(row, "answers_per_task") == pytest.approx(18.23, abs=4 * 16 / math.sqrt(20_000))
    assert near_rate(
        1 - 20_000 * mean(row, "answers_per_task") / mean(row, "assignments"), 0.05, 384_000
    )
