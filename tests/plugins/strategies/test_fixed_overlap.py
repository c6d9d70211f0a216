"""`fixed-overlap` against its closed form."""

from scipy import stats

from helpers import mean, near_rate, only_row, scenario


def test_fixed_overlap_is_a_binomial_tail():
    row = only_row(scenario(params={"overlap": 5}, tasks={"count": 5000}, crowd={"accuracy": 0.65}))
    assert near_rate(mean(row, "error_rate"), stats.binom.cdf(2, 5, 0.65), 5000)
