"""The checks on the scenario keys that have to do with the clock."""

import pytest

import crowdsim
from helpers import run, scenario


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"arrivals": {}}, "exactly one of"),
        ({"arrivals": {"at": [[0, 10]]}}, "brings 10 tasks"),
        ({"arrivals": {"at": [[9, 30], [0, 30]]}}, "in order of time"),
        ({"arrivals": {"every": 5}, "market": {"rounds": 2}}, "market.rounds"),
        ({"market": {"start": "monkey"}}, "a day and a time"),
        ({"crowd": {"hours": [9]}}, "from, to"),
        ({"crowd": {"days": []}}, "at least one day"),
        ({"crowd": {"daily_capacity": 0}}, "daily_capacity"),
    ],
)
def test_bad_times_are_refused(tables, words):
    with pytest.raises(crowdsim.InputError, match=words):
        run(scenario(**tables))
