"""The search along a parameter skips only settings that cannot win."""

import math

import pytest

from crowdsim.advice.parameter_search import SettingResult, next_settings


def places_run(costs, errors, target, spending_limit):
    """The places that are run, where each one's cost and error are known beforehand."""
    seen = {}
    while places := next_settings(len(costs), seen, spending_limit):
        for place in places:
            assert place not in seen
            is_dear = costs[place] > spending_limit
            is_wrong = not is_dear and errors[place] > target
            seen[place] = SettingResult(math.inf if is_dear else costs[place], is_dear, is_wrong)
    return set(seen)


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize("spending_limit", [0.5, 1.5, 5, 100, 10_000, math.inf])
def test_no_setting_that_could_win_is_skipped_whichever_end_is_cheap(way, spending_limit):
    costs = [2**n for n in range(10)][::way]
    errors = [1 / cost for cost in costs]
    for target in [0, *errors]:
        able = {n for n in range(10) if costs[n] <= spending_limit and errors[n] <= target}
        assert able <= places_run(costs, errors, target, spending_limit)


def test_a_hopeless_family_takes_few_runs_and_an_uneven_one_is_run_whole():
    costs = [2**n for n in range(10)]
    assert places_run(costs, [1] * 10, 0.1, math.inf) == {0, 9}
    assert places_run(costs, [0] * 10, 0.1, 0.5) == {0, 5, 9}
    assert 2 in places_run([9, 5, 1, 5, 9], [0] * 5, 0.1, 2)
    assert places_run([2, 4, 1, 50, 1, 3], [1] * 6, 0.1, 10) == set(range(6))
