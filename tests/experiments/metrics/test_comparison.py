"""Differences, frontiers and costs at a target, and how often their intervals cover the truth."""

import numpy as np
import pytest
from scipy import stats

from crowdsim.common.statistics import error_interval
from crowdsim.experiments.metrics import comparison
from crowdsim.experiments.metrics.series import Series
from helpers import near_rate, run, scenario


def covers(found, truth):
    return found["low"] <= truth <= found["high"]


@pytest.mark.slow
def test_intervals_of_real_runs_cover_the_exact_error_and_the_exact_difference():
    experiments, each = 200, 4
    data = scenario(
        requester={"sweep": {"overlap": [1, 3]}},
        crowd={"count": 3, "accuracy": 0.7, "always_online": True},
        tasks={"count": 60},
        replications=experiments * each,
    )
    one, three = (series.values("error_rate") for series in run(data).series)
    exact = stats.binom.cdf(1, 3, 0.7)
    blocks = [range(start, start + each) for start in range(0, experiments * each, each)]
    alone = [error_interval([three[n] for n in block], 60 * each) for block in blocks]
    gaps = [comparison.paired({n: one[n] for n in block}, three) for block in blocks]
    assert near_rate(np.mean([covers(found, exact) for found in alone]), 0.95, experiments)
    assert near_rate(np.mean([covers(gap, 0.3 - exact) for gap in gaps]), 0.95, experiments)
    assert np.corrcoef(list(one.values()), list(three.values()))[0, 1] > 0.3  # Pairing pays.


def series(name, costs, errors):
    runs = (
        {"metrics": {"cost": cost, "error_rate": error}}
        for cost, error in zip(costs, errors, strict=True)
    )
    return Series(name, {"cost": costs[0]}, {}, dict(enumerate(runs)))


def test_cost_at_a_target_covers_the_true_crossing():
    rng, trials, covered = np.random.default_rng(1), 1500, 0
    for _ in range(trials):
        luck = rng.normal(0, 0.004, 6)
        world = [
            series("it", rng.normal(cost, 5, 6), error + luck + rng.normal(0, 0.003, 6))
            for cost, error in ((100, 0.08), (200, 0.03))
        ]
        covered += covers(comparison.at_target(world, 0.05)[0]["cost"], 160)
    assert near_rate(covered / trials, 0.95, trials)


def test_the_frontier_drops_what_is_beaten_on_both_counts():
    world = [series(n, [c], [e]) for n, c, e in (("a", 1, 0.3), ("b", 2, 0.4), ("c", 3, 0.1))]
    assert [one.requester for one in comparison.frontier(world)] == ["a", "c"]
    assert [(r["requester"], r["cost"]) for r in comparison.at_target(world, 0.2)] == [
        ("c", {"mean": 3, "low": None, "high": None}),
        ("a", None),
        ("b", None),
    ]
