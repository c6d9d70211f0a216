"""Tasks that arrive over time, and how long they wait for a label."""

import math
import re

import numpy as np
import pytest

import crowdsim
from helpers import ON_A_STREAM, logged, mean, near, only_row, run, scenario, write_scenario
from scripted_strategy import FiftyADay

HOUR, DAY = 3600, 86_400
STRATEGIES = [p["name"] for p in crowdsim.plugins()["plugins"] if p["kind"] == "strategy"]


def erlang_c_wait(servers, offered, service):
    """The mean time in the queue of an M/M/c system."""
    busy = offered**servers / math.factorial(servers) / (1 - offered / servers)
    free = sum(offered**k / math.factorial(k) for k in range(servers))
    return busy / (busy + free) * service / (servers - offered)


@pytest.mark.parametrize("load", [0.3, 0.6, pytest.param(0.85, marks=pytest.mark.slow)])
def test_the_mean_wait_is_erlang_cs(load):
    servers, service, replications = 3, 60, 12
    data = scenario(
        params={"overlap": 1},
        tasks={"count": 20_000 if load > 0.8 else 4000},
        crowd={"count": servers, "always_online": True, "work_time": {"exponential": service}},
        arrivals={"per_hour": load * servers * HOUR / service},
        replications=replications,
    )
    waits, queueing = only_row(data)["wait_mean"], erlang_c_wait(servers, load * servers, service)
    assert near(waits, queueing + service, replications)
    assert not near(waits, service, replications)


def test_littles_law_holds_with_batches_drops_and_shifts(tmp_path):
    data = scenario(
        "adaptive-stopping",
        tasks={"count": 400},
        crowd={"count": 25, "drop_rate": 0.05, "hours": [6, 20], "daily_capacity": 40},
        arrivals={"per_hour": 6, "batch": 4},
    )
    row, log = logged(data, tmp_path)
    came = np.array([task["arrives_at"] for task in log("task")])
    left = np.array([line["at"] for line in log("decision")])
    end = log("end")[0]["at"]
    # The backlog is counted at the ticks of a clock, with no use of any task's own wait.
    ticks = np.linspace(0, end, 200_001)
    backlog = np.searchsorted(came, ticks, "right") - np.searchsorted(left, ticks, "right")
    assert len(left) == 400
    assert backlog.mean() == pytest.approx(400 / end * mean(row, "wait_mean"), rel=1e-3)
    assert backlog.mean() == pytest.approx(mean(row, "backlog_mean"), rel=1e-3)
    assert backlog.max() == mean(row, "backlog_max")
    assert crowdsim.analyze(tmp_path)["agrees"]


def test_the_waits_of_one_worker_and_a_schedule(tmp_path):
    data = scenario(
        params={"overlap": 1},
        tasks={"count": 5},
        crowd={"count": 1, "always_online": True, "work_time": 10},
        arrivals={"at": [[0, 4], [100, 1]], "max_wait": 25},
    )
    row, _ = logged(data, tmp_path)  # They wait 10, 20, 30, 40 and 10 seconds.
    expected = {"wait_median": 20, "wait_p95": 38, "wait_mean": 22, "late_share": 0.4}
    expected |= {"backlog_max": 4, "backlog_mean": 1, "revised_share": 0}
    assert {name: mean(row, name) for name in expected} == pytest.approx(expected)
    tasks = crowdsim.load(tmp_path).tasks
    assert (tasks["first_labelled_at"] - tasks["arrives_at"]).to_list() == [10, 20, 30, 40, 10]
    assert crowdsim.analyze(tmp_path)["agrees"]


def test_tasks_that_get_no_label_are_late(invoke, tmp_path):
    data = scenario(
        params={"overlap": 1},
        requester={"budget": 10},
        crowd={"always_online": True},
        arrivals={"every": 600, "max_wait": 600},
    )
    assert mean(only_row(data), "late_share") == 0.8
    printed = invoke("run", write_scenario(tmp_path, data), "--no-report")[1]
    assert re.search("80.0% never labelled +at least", printed)


def test_workers_sleep_through_a_long_gap_and_are_back_in_time(tmp_path):
    data = scenario(tasks={"count": 2}, crowd={"count": 60}, arrivals={"every": 1e9})
    row, log = logged(data, tmp_path)
    assert row["ended"] == {"done": 1}
    assert len(log("visit")) < 60 * 200
    # A sixth of them are online at any time, so the work starts the moment that it comes.
    first = min(a["assigned_at"] for a in log("assignment", task="1"))
    assert first == pytest.approx(1e9, abs=1e-3)


def test_a_schedule_that_is_too_long_is_remarked_on():
    with pytest.warns(UserWarning, match="its end is cut off"):
        run(scenario(arrivals={"at": [[0, 50], [3600, 900]]}))


@pytest.mark.parametrize("strategy", [*STRATEGIES, FiftyADay])
def test_a_strategy_works_on_a_stream_or_is_refused(strategy, tmp_path):
    data = scenario(
        strategy, tasks={"count": 60, "gold": 5}, crowd={"count": 30}, arrivals={"per_hour": 20}
    )
    if strategy not in ON_A_STREAM:
        with pytest.raises(crowdsim.InputError, match="cannot work on a stream"):
            run(data)
        return
    row, log = logged(data, tmp_path)
    came = {task["task"]: task.get("arrives_at", 0) for task in log("task")}
    assert all(a["assigned_at"] >= came[a["task"]] - 1e-6 for a in log("assignment"))
    assert mean(row, "coverage") == 1
    assert mean(row, "wait_median") < HOUR / 2  # Of three hours: it does not wait for them all.
    assert crowdsim.analyze(tmp_path)["agrees"]
