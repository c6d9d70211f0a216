"""Stopping runs at a spending limit, and adding runs to earlier ones."""

from advice_helpers import evaluator_for, overlaps
from crowdsim.advice.goal import Goal


def test_a_run_is_stopped_at_the_ceiling_and_run_again_under_a_higher_one():
    evaluator, (policy,) = evaluator_for(Goal(error=0.1), tasks=1000), overlaps(15)
    (stopped,) = evaluator.measure("screen", [policy], 1, spending_limit=1000)
    assert evaluator.is_unaffordable(stopped)
    assert 1000 < stopped.cost < 5000
    assert evaluator.measure("screen", [policy], 1, spending_limit=900) == [stopped]
    (whole,) = evaluator.measure("screen", [policy], 1, spending_limit=15_000)
    assert (whole.cost, evaluator.is_unaffordable(whole)) == (15_000, False)


def test_runs_added_later_are_the_runs_of_one_go():
    stepwise, at_once, policies = (
        evaluator_for(Goal(error=0.1)),
        evaluator_for(Goal(error=0.1)),
        overlaps(1),
    )
    stepwise.measure("heats", policies, 2)
    first, second = (one.measure("heats", policies, 5)[0] for one in (stepwise, at_once))
    assert first.row == second.row
    assert len(set(first.series.values("error_rate").values())) > 2
