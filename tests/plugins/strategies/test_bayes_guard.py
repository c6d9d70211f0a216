"""`bayes-guard` with one crowd: its error, its cost, budgets and real answers."""

import pytest
from scipy import stats

from crowdsim_strategies.bayes_guard.online_schedule import OnlineSchedule
from crowdsim_strategies.bayes_guard.recent_answers import RefitLimits
from helpers import (
    mean,
    near_rate,
    needs_shared,
    only_row,
    shared_trace,
    trace_scenario,
)
from workforce_helpers import guard_scenario


def test_among_equal_workers_it_is_as_good_as_its_confidence_and_near_the_sequential_test():
    row = only_row(guard_scenario({"confidence": 0.97}, {"count": 3000}))
    # Knowing the accuracy, a lead of 3 is enough: 4.85 answers for an error of 1/65.
    assert mean(row, "error_rate") < 0.03
    assert mean(row, "answers_per_task") < 1.1 * 4.85
    assert mean(row, "blocked") == 0


def test_a_tight_budget_reaches_every_task_and_beats_spreading_it_evenly():
    row = only_row(guard_scenario(tasks={"count": 3000}, requester={"budget": 9000}))
    assert mean(row, "coverage") == 1
    even = stats.binom.cdf(1, 3, 0.8)
    assert mean(row, "error_rate") < even
    assert not near_rate(mean(row, "error_rate"), even, 3000)
    assert mean(only_row(guard_scenario(requester={"budget": 600})), "coverage") == 1


def test_answers_that_leave_the_window_still_count(monkeypatch):
    monkeypatch.setattr(
        OnlineSchedule, "refit_limits", RefitLimits(answers=200, tasks=3000, em_steps=5)
    )
    assert mean(only_row(guard_scenario(tasks={"count": 1000})), "error_rate") < 0.03


@needs_shared
@pytest.mark.parametrize(("data", "error", "answers"), [("rte", 0.103, 4), ("dog", 0.18, 5)])
def test_on_real_answers(data, error, answers):
    row = only_row(
        trace_scenario(shared_trace(data), "bayes-guard", {"confidence": 0.97}, replications=5)
    )
    assert mean(row, "error_rate") <= error
    assert mean(row, "answers_per_task") <= answers
