"""Votes weighted by reputation, in the strategies that offer them."""

import pytest

from helpers import mean, only_row, scenario


@pytest.mark.parametrize(
    ("strategy", "params"),
    [("fixed-overlap", {}), ("adaptive-stopping", {"c": 50, "max_answers": 3})],
)
def test_weights_let_one_good_worker_outvote_two_bad(strategy, params):
    workers = [
        {"name": "good", "count": 1, "accuracy": 1, "reputation": "good"},
        {"name": "bad", "count": 2, "accuracy": 0, "reputation": "bad"},
    ]
    assert mean(only_row(scenario(strategy, params, workers=workers)), "error_rate") == 1
    weighted = scenario(strategy, {**params, "weights": {"good": 3}}, workers=workers)
    assert mean(only_row(weighted), "error_rate") == 0
