"""Racing drops only the policies that cannot win."""

import pytest
from scipy import stats

from advice_helpers import evaluator_for, overlaps
from crowdsim.advice.goal import Goal
from crowdsim.advice.race import Race


@pytest.mark.parametrize("way", [1, -1])
def test_the_winner_is_the_least_overlap_that_the_binomial_allows(way):
    odd = range(1, 22, 2)
    least = next(n for n in odd if stats.binom.cdf(n // 2, n, 0.8) < 0.08)
    race = Race(evaluator_for(Goal(error=0.08)), [overlaps(*odd)[::way]])
    assert race.winner().policy["params"] == {"overlap": least}
    assert len(race.screened) < len(odd) * 0.6


def test_a_dear_setting_that_runs_out_of_time_does_not_rule_out_cheaper_ones():
    # In the time, 30 workers give about 3,000 answers, and the last setting wants far more.
    evaluator = evaluator_for(Goal(error=0.08), crowd={"work_time": 30}, market={"horizon": 3000})
    family = [
        {"strategy": "index-routing", "params": {"c": c, "parallel": 30}} for c in (1, 2.125, 9)
    ]
    assert Race(evaluator, [family]).winner().policy == family[1]


def test_many_near_misses_do_not_use_up_the_selection():
    # Three answers err 10.4% of the time. Each name makes it a policy of its evaluator.
    near = [[{**overlaps(3)[0], "name": f"copy {n}"}] for n in range(36)]
    evaluator = evaluator_for(Goal(error=0.104), tasks=50)
    winner = Race(evaluator, [*near, overlaps(9)]).winner()
    assert winner.policy["params"] == {"overlap": 9}
