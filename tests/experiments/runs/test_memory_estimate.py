"""A run that needs too much memory is refused, or else fails with a clear error."""

import resource

import pytest

import crowdsim
from crowdsim.common.system import memory
from crowdsim.experiments.runs import memory_estimate
from crowdsim.experiments.runs.plan import make_plan
from experiment_helpers import (
    GIB,
    run_with_limit,
)
from helpers import run, scenario, write_scenario


@pytest.mark.parametrize("tables", [{"crowd": {"count": 10**6}}, {"tasks": {"count": 10**7}}])
def test_a_run_that_cannot_fit_is_refused_first(tmp_path, tables):
    path = write_scenario(tmp_path, scenario(**tables))
    done = run_with_limit(resource.RLIMIT_AS, GIB, "run", path, cwd=tmp_path)
    assert done.returncode == 2
    assert "needs at least" in done.stderr
    assert "`ulimit -v` of 1.0 GiB" in done.stderr
    assert not (tmp_path / "results").exists()


def test_running_out_all_the_same_says_so():
    class Greedy(crowdsim.Strategy):
        def start(self, desk):
            bytearray(2**60)

    with pytest.raises(crowdsim.RunError, match="50 tasks and 10 workers ran out of memory"):
        run(scenario(Greedy))


def test_fewer_runs_go_at_once_where_memory_is_short(monkeypatch):
    plan = make_plan(scenario(tasks={"count": 10**6}))
    monkeypatch.setattr(memory, "limit_for_all_processes", lambda: GIB)
    assert memory_estimate.runs_at_once(plan) == 1
    assert memory_estimate.runs_at_once(make_plan(scenario())) > 16
