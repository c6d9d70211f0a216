"""The value of information against a plain recursion, and the cost of a mistake."""

import numpy as np
import pytest
from scipy import stats

from crowdsim_strategies.bayes_guard.value_of_information import (
    DecisionLoss,
    ValueOfInformation,
    price_of_a_mistake,
)
from workforce_helpers import least_loss


def symmetric(accuracy):
    return np.array([[accuracy, 1 - accuracy], [1 - accuracy, accuracy]])


def test_the_worth_of_a_belief_agrees_with_a_recursion():
    kinds, value, half = ((0.75, 0.05), (0.95, 0.3)), ValueOfInformation(2), np.array([0.5, 0.5])
    accuracies, prices = np.array(kinds).T
    value.solve(
        DecisionLoss(8 * (1 - np.eye(2)), half), np.array(list(map(symmetric, accuracies))), prices
    )
    assert value.cost_to_go(half) == pytest.approx(least_loss(kinds, 8), rel=0.02)


@pytest.mark.parametrize("confidence", [0.8, 0.95, 0.99])
def test_a_confidence_is_where_one_more_answer_stops_being_worth_it(confidence):
    accuracy, price, value = np.array([0.75]), np.array([0.05]), ValueOfInformation(2)
    losses = price_of_a_mistake(confidence, accuracy, price) * (1 - np.eye(2))
    value.solve(DecisionLoss(losses, np.array([0.5, 0.5])), np.array([symmetric(0.75)]), price)
    for shift, asks in ((-0.25, True), (0.25, False)):
        belief = stats.logistic.cdf((stats.logistic.ppf(confidence) + shift) * np.array([1, -1]))
        assert (value.cost_to_go(belief) < 0.995 * value.risk(belief)) == asks
