"""When a run ends before its tasks are done, and the reason that it gives."""

from collections import Counter

import pytest

from helpers import logged, mean, only_row, scenario
from scripted_strategy import scripted


def test_a_task_nobody_can_answer_is_decided_on_all_its_votes(tmp_path):
    row, log = logged(scenario(params={"overlap": 5}, crowd={"count": 3, "accuracy": 1}), tmp_path)
    assert (mean(row, "answers_per_task"), mean(row, "error_rate")) == (3, 0)
    assert {line["reason"] for line in log("decision")} == {"exhausted"}
    last = {a["task"]: a["ended_at"] for a in log("assignment")}
    assert all(line["at"] >= last[line["task"]] for line in log("decision"))
    assert "no worker was left" in row["notes"][0]


def ask_again(self, desk, miss):
    desk.ask(miss.task, worker=miss.worker)


@pytest.mark.parametrize("crowd", [{}, {"always_online": True}, {"away": 0, "patience": 0}])
@pytest.mark.parametrize(
    ("callbacks", "why"),
    [
        ({}, "nothing on the board"),
        ({"worker_free": lambda *_: None}, "gives them no work"),
        (
            {"worker_free": lambda _, desk, w: desk.ask(0, worker=w), "missed": ask_again},
            "nobody can give",
        ),
    ],
)
def test_a_run_that_cannot_go_on_says_why(crowd, callbacks, why):
    row = only_row(scenario(scripted(**callbacks), crowd=crowd))
    assert row["ended"] == {"stalled": 1}
    assert why in row["notes"][-1]


def test_waiting_for_a_rare_worker_is_no_stall():
    workers = [{"name": "often", "count": 2}, {"name": "rare", "count": 1, "away": 1e9}]
    row = only_row(scenario(workers=workers, tasks={"count": 5}))
    assert row["ended"] == {"done": 1}
    assert mean(row, "duration") > 1e9


def test_horizon_withdraws_work_in_progress(tmp_path):
    data = scenario(crowd={"always_online": True, "work_time": 40}, market={"horizon": 100})
    row, log = logged(data, tmp_path)
    assert Counter(a["outcome"] for a in log("assignment")) == {"answered": 20, "withdrawn": 10}
    assert (row["ended"], mean(row, "duration"), mean(row, "cost")) == ({"horizon": 1}, 100, 20)
