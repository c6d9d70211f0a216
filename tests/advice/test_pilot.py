"""Replay of an uneven pilot, and the crowd fitted to it, held against closed forms."""

import numpy as np
import pytest
from scipy import stats

from advice_helpers import first_result
from crowdsim.advice.pilot import Pilot
from crowdsim.labels.reading.reader import read_labels
from helpers import SHARED, mean, near_rate, needs_shared, only_row, scenario
from pilot_frames import uneven_pilot


def error_of_three(data):
    """Exactly, for three of each task's answers drawn at random."""
    counts = data.vote_counts()
    right = counts[np.arange(len(counts)), data.truth]
    return stats.hypergeom.cdf(1, counts.sum(axis=1), right, 3).mean()


def test_extra_answers_on_disputed_tasks_bias_neither_replay_nor_the_fit():
    data, exact = read_labels(uneven_pilot(6000, 0.75, 10)), stats.binom.cdf(1, 3, 0.75)
    deep = data.select_tasks(np.bincount(data.task) > 3)
    assert error_of_three(data) < exact < error_of_three(deep)
    assert not near_rate(error_of_three(data), exact, 6000)

    pilot = Pilot.of(data, 1)
    assert set(np.bincount(pilot.replayable.task)) == {10}
    assert len(set(zip(pilot.replayable.task, pilot.replayable.worker, strict=True))) == 60_000
    assert near_rate(error_of_three(pilot.replayable), exact, 6000)
    fitted = only_row(scenario(**pilot.fitted_world()))
    assert near_rate(mean(fitted, "error_rate"), exact, 6000 / 2)  # The fit's luck and the run's.


@pytest.mark.slow
@needs_shared
def test_a_target_that_the_uneven_pilot_meets_is_within_reach():
    result = first_result(SHARED / "data/uneven-pilot.csv", target=0.15)
    assert result["reachable"]
    assert mean(result, "answers_per_task") < 7.8
    assert result["error_range"]["low"] < 0.127 < result["error_range"]["high"]
    assert any("drawn from a fitted crowd" in warning for warning in result["warnings"])
