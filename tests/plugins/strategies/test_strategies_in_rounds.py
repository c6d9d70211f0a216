"""How the built-in strategies plan for work that goes out in rounds."""

import math

import numpy as np
import pytest
from scipy.stats import binom

import crowdsim
from crowdsim_strategies.bayes_guard.answers_per_round import AnswersPerRound, CrowdSupply
from crowdsim_strategies.bayes_guard.value_of_information import DecisionLoss
from helpers import mean, near_rate, only_row, scenario

WAIT_FOR_WORKERS = {"balanced-overlap", "crowdselect", "index-routing", "primal-dual"}
STRATEGIES = [one["name"] for one in crowdsim.plugins()["plugins"] if one["kind"] == "strategy"]


@pytest.mark.parametrize("name", STRATEGIES)
def test_a_built_in_works_in_rounds_or_is_refused(name):
    data = scenario(
        name, market={"rounds": 3}, requester={"budget": 160}, tasks={"count": 50, "gold": 9}
    )
    if name in WAIT_FOR_WORKERS:
        with pytest.raises(crowdsim.InputError, match=r"cannot work in rounds.*come online"):
            crowdsim.validate(data)
        return
    row = only_row(data)
    assert mean(row, "coverage") == 1
    assert 75 < mean(row, "cost") <= 160
    assert mean(row, "gold_share") > 0


def test_the_schedule_buys_what_an_exact_sum_says_is_best_in_the_last_round():
    accuracy = 1 / (1 + math.exp(-1.0))  # A whole number of the grid's steps.
    confusion = np.array([[[accuracy, 1 - accuracy], [1 - accuracy, accuracy]]])
    for loss in (8, 30, 100):
        exact = {n: n + loss * binom.cdf(n // 2, n, accuracy) for n in range(1, 13, 2)}
        decision_loss = DecisionLoss(loss * (1 - np.eye(2)), np.array([0.5, 0.5]))
        answers_per_round = AnswersPerRound(
            decision_loss, [CrowdSupply(1.0, confusion, np.ones(1))], rounds=1
        )
        (count,), (cost,) = (
            column[0] for column in answers_per_round.choices(np.array([[0.5, 0.5]]))
        )
        assert count == min(exact, key=exact.get)
        assert cost == pytest.approx(exact[count], rel=1e-6)


def test_bayes_guard_gets_more_from_a_budget_with_more_rounds():
    crowd = {"count": 30, "accuracy": 0.8}
    data = scenario("bayes-guard", tasks={"count": 3000}, crowd=crowd, requester={"budget": 15000})
    rows = [only_row({**data, "market": {"rounds": rounds}}) for rounds in (1, 5)]
    assert all(14000 < mean(row, "cost") <= 15000 for row in rows)
    of_five = binom.cdf(2, 5, 0.8)
    assert near_rate(mean(rows[0], "error_rate"), of_five, 3000)
    assert mean(rows[1], "error_rate") < of_five
    assert not near_rate(mean(rows[1], "error_rate"), of_five, 3000)


def test_a_cascade_asks_its_models_in_one_round_and_buys_what_it_would_have():
    data = scenario("cascade", tasks={"count": 600}, crowd={"crowd": "people"})
    data["workers"].append({"name": "m", "count": 3, "model": True, "accuracy": 0.85})
    live, batched = only_row(data), only_row({**data, "market": {"rounds": 3}})
    assert batched["ended"] == {"done": 1}
    assert batched["crowds"]["people"]["task_share"] == live["crowds"]["people"]["task_share"]
    assert abs(mean(batched, "cost") - mean(live, "cost")) < 4 * math.sqrt(600 * 0.4 / 2)
