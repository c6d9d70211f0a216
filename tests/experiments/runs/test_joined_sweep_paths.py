"""Sweeping several paths of a scenario together, as in `"a & b"`."""

import pytest

import crowdsim
from helpers import run, scenario


def test_paths_joined_in_a_sweep_move_together():
    sweep = {"tasks.count & workers.crowd.count": [[5, 3], [7, 4]]}
    points = [row["point"] for row in run(scenario(sweep=sweep)).summary["results"]]
    assert [list(point.values()) for point in points] == [[5, 3], [7, 4]]
    with pytest.raises(crowdsim.InputError, match="lists of 2 values"):
        run(scenario(sweep={"tasks.count & workers.crowd.count": [[5, 3], [7]]}))
