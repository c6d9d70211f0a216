"""The exact cost and error of the stopping rules, against a recursion and a simulation."""

import numpy as np
import pytest

from crowdsim.experiments.papers.exact_stopping import Workload
from helpers import exact_adaptive, near, only_row, scenario


@pytest.mark.parametrize("c", [1.7, 2.25, 3.0])
def test_the_exact_rule_on_recorded_answers_agrees_with_a_recursion(c):
    right_answers = np.array([3, 5, 8, 10])
    expected = np.mean([exact_adaptive(right, 10 - right, c) for right in right_answers], axis=0)
    assert Workload(right_answers / 10, 10).adaptive_rule(c, 0.2) == pytest.approx(expected)


def test_the_exact_strict_rule_agrees_with_the_bandit_survey():
    data = scenario("bandit-survey", {"c": 1.1}, crowd={"count": 200}, tasks={"count": 500})
    row = only_row({**data, "replications": 6})
    answers, error = Workload(np.array([0.8])).strict_rule(1.1)
    assert near(row["answers_per_task"], answers, 6)
    assert near(row["error_rate"], error, 6)
