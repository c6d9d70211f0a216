"""A goal's deadline changes which policy is advised."""

import pytest

import crowdsim
from crowdsim.advice.goal import Goal
from crowdsim.advice.policy_choice import advise
from crowdsim.advice.testbed import scenario_testbed
from crowdsim.experiments.runs.executors import Executor
from helpers import mean, scenario
from workforce_helpers import model, people


@pytest.mark.slow
def test_a_deadline_buys_the_fast_worker_where_the_slow_one_is_cheaper():
    slow = people("slow", 1, 0.01, count=2, work_time=1000, always_online=True)
    data = scenario(workers=[model("fast", 1, 1.0), slow], tasks={"count": 20})
    with Executor(1) as executor:
        testbed = scenario_testbed(crowdsim.load_scenario(data), None, None, executor, None)
        cheap, quick = (
            advise(testbed, Goal(error=0.1, deadline=deadline), 1).recommended_policy()
            for deadline in (None, 60)
        )
    assert (mean(cheap, "cost"), mean(cheap, "duration")) == (pytest.approx(0.2), 10_000)
    assert (mean(quick, "cost"), mean(quick, "duration")) == (20, 20)
