"""How `crowdselect` and its baselines choose a team within a budget."""

import itertools

import numpy as np
import pytest
from scipy import stats

from crowdsim_strategies.crowdselect import selection


def test_greedy_selection_skips_what_it_cannot_afford():
    people = [(0.1, 1.5), (0.95, 1.0), (0.3, 0.5), (0.45, 0.1)]
    ranked = sorted(
        selection.RankedWorker(selection.rank("crowdselect", p, price, 2), n, p, price)
        for n, (p, price) in enumerate(people)
    )
    assert [c.worker for c in selection.greedy(ranked, 1.6)] == [1, 2, 3]


def candidates(rng, selector, count=9):
    people = zip(rng.uniform(0.05, 0.45, count), rng.integers(1, 9, count) / 4, strict=True)
    return sorted(
        selection.RankedWorker(selection.rank(selector, p, price, 2), n, p, price)
        for n, (p, price) in enumerate(people)
    )


def test_ilp_is_the_best_subset():
    rng = np.random.default_rng(1)

    def value(chosen):
        return sum((1 - 2 * c.error_rate) ** 2 for c in chosen)

    for _ in range(30):
        ranked = candidates(rng, "ilp")
        subsets = (s for n in range(10) for s in itertools.combinations(ranked, n))
        best = max(value(s) for s in subsets if sum(c.price for c in s) <= 3)
        assert value(selection.select("ilp", ranked, 3, 0.25, 2, rng)) == pytest.approx(best)


def test_a_jury_is_odd_affordable_and_no_worse_than_its_first_juror():
    rng = np.random.default_rng(2)
    for _ in range(30):
        jury = selection.select("jury", candidates(rng, "jury"), 4, 0.25, 2, rng)
        assert len(jury) % 2 == 1
        assert sum(c.price for c in jury) <= 4
        exact = stats.poisson_binom([c.error_rate for c in jury]).sf(len(jury) // 2)
        assert selection.jury_error(jury) == pytest.approx(exact)
        assert exact <= jury[0].error_rate + 1e-12
