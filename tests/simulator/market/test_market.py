"""The marketplace's rules one at a time, with strategies written for the purpose."""

import itertools
from collections import Counter

import attrs
import numpy as np
import pytest

import crowdsim
from helpers import logged, mean, near_rate, only_row, run, scenario
from scripted_strategy import scripted


@attrs.define
class LeadOf(crowdsim.Strategy):
    lead: int = 2

    def start(self, desk):
        for task in desk.tasks:
            desk.ask(task)

    def answered(self, desk, answer):
        votes = desk.votes(answer.task)
        if votes.lead >= self.lead:
            desk.decide(answer.task, votes.top)
        else:
            desk.ask(answer.task)


def test_lead_of_two_matches_the_gamblers_ruin():
    row = only_row(scenario(LeadOf, tasks={"count": 8000}, crowd={"count": 60, "accuracy": 0.7}))
    assert near_rate(mean(row, "error_rate"), 0.09 / 0.58, 8000)
    spread = 2 * np.sqrt(0.42) / 0.58  # Twice a geometric number of rounds.
    assert abs(mean(row, "answers_per_task") - 2 / 0.58) < 4 * spread / np.sqrt(8000)


def test_ties_do_not_follow_label_order():
    tasks = {"count": 4000, "prior": [1, 0]}
    row = only_row(scenario(params={"overlap": 2}, tasks=tasks, crowd={"accuracy": 0.5}))
    assert near_rate(mean(row, "error_rate"), 0.5, 4000)


def test_budget_is_exact_with_fees_and_many_in_flight():
    crowd = {"count": 40, "price": 0.1, "always_online": True, "drop_rate": 0.3}
    row = only_row(scenario(crowd=crowd, requester={"budget": 3.3}, market={"fee": 0.1}))
    assert mean(row, "cost") == 3.3
    assert mean(row, "answers_per_task") == 30 / 50
    assert row["ended"] == {"budget": 1}


@pytest.mark.parametrize(
    ("traits", "outcome", "delay"),
    [
        ({"deny_rate": 1}, "denied", 0),
        ({"drop_rate": 1}, "dropped", 100),
        ({"work_time": 101}, "expired", 100),
    ],
)
def test_failed_requests_are_opened_again(tmp_path, traits, outcome, delay):
    crowd = {"count": 3, "always_online": True, **traits}
    data = scenario(params={"overlap": 1}, crowd=crowd, tasks={"count": 1}, market={"timeout": 100})
    row, log = logged(data, tmp_path)
    found = [(a["outcome"], a["assigned_at"], a["ended_at"]) for a in log("assignment")]
    assert found == [(outcome, n * delay, (n + 1) * delay) for n in range(3)]
    assert (mean(row, "cost"), mean(row, "coverage"), mean(row, "error_rate")) == (0, 0, 1)


@pytest.mark.parametrize(
    ("traits", "reasons"),
    [
        ({"deny_rate": 1}, ["denied", "denied"]),
        ({"drop_rate": 1}, ["dropped", "dropped"]),
        ({"work_time": 1e5}, ["expired", "expired"]),
        ({"capacity": 1}, ["unavailable"]),
        ({"sitting": 1, "away": 1e6}, ["unavailable"]),
    ],
)
def test_direct_requests_are_reported_missed(traits, reasons):
    missed, asked = [], []

    def worker_free(self, desk, worker):
        for task in desk.tasks if not asked else ():
            asked.append(task)
            desk.ask(task, worker=worker)

    strategy = scripted(
        worker_free=worker_free, missed=lambda self, desk, miss: missed.append(miss.reason)
    )
    run(scenario(strategy, tasks={"count": 2}, crowd={"count": 1, **traits}))
    assert missed == reasons


def test_crowd_requests_reach_only_that_crowd(tmp_path):
    missed = []
    strategy = scripted(
        start=lambda self, desk: [desk.ask(0, crowd="north") for _ in range(4)] and None,
        missed=lambda self, desk, miss: missed.append(miss.crowd),
    )
    workers = [{"name": name, "crowd": name, "count": 3} for name in ("north", "south")]
    _, log = logged(scenario(strategy, workers=workers), tmp_path)
    assert {a["worker"] for a in log("assignment")} == {"north-0", "north-1", "north-2"}
    assert missed == ["north"]


@pytest.mark.parametrize(("action", "paid"), [("withdraw", 1), ("decide", 3)])
def test_withdrawing_cancels_work_in_progress_but_deciding_pays_for_it(action, paid):
    def answered(self, desk, answer):
        if action == "withdraw":
            desk.withdraw(0)
        desk.decide(0, answer.label)

    strategy = scripted(
        start=lambda _, desk: [desk.ask(0) for _ in range(9)] and None, answered=answered
    )
    row = only_row(
        scenario(strategy, tasks={"count": 1}, crowd={"count": 3, "always_online": True})
    )
    assert (mean(row, "cost"), mean(row, "assignments")) == (paid, 3)


def test_blocked_workers_get_nothing_more():
    class Blocker(LeadOf):
        def answered(self, desk, answer):
            desk.block(answer.worker)

    row = only_row(scenario(Blocker))
    assert mean(row, "assignments") == mean(row, "honest_blocked") == 10


def test_shared_mode_splits_the_workers_capacity_fairly():
    data = scenario(params={"overlap": 5}, tasks={"count": 400}, crowd={"capacity": 100})
    data["requesters"].append({**data["requesters"][0], "name": "rival"})
    alone = run(data).summary["results"]
    together = run({**data, "market": {"mode": "shared"}}).summary["results"]
    assert [mean(row, "assignments") for row in alone] == [1000, 1000]
    assert sum(mean(row, "assignments") for row in together) == 1000
    assert near_rate(mean(together[0], "assignments") / 1000, 0.5, 1000)


def test_worker_numbers_do_not_betray_groups():
    prices = []
    strategy = scripted(worker_free=lambda _, desk, w: prices.append((w, desk.profile(w).price)))
    workers = [{"name": f"g{p}", "count": 200, "price": p, "always_online": True} for p in (1, 2)]
    run(scenario(strategy, workers=workers))
    assert abs(np.corrcoef(np.array(prices).T)[0, 1]) < 4 / np.sqrt(400)


def test_a_strategy_is_handed_no_hidden_fact():
    hidden = {"truth", "truths", "ease", "accuracy", "group", "behavior", "world", "name"}
    for cls in (crowdsim.Desk, crowdsim.Votes, crowdsim.Answer, crowdsim.Miss, crowdsim.Profile):
        assert not hidden & set(dir(cls))
    assert "gold" not in dir(crowdsim.Question)


def test_sitting_and_types(tmp_path):
    tasks = {"count": 30, "types": ["a", "b", "c"], "gold": 2}
    crowd = {"sitting": 4, "accuracy": 1, "accuracy_by_type": {"b": 0}, "away": 50}
    _, log = logged(scenario(tasks=tasks, crowd=crowd), tmp_path)
    facts = {line["task"]: line for line in log("task")}
    assert Counter((t["type"], t["gold"]) for t in facts.values()) == {
        (name, gold): 2 if gold else 10 for name, gold in itertools.product("abc", (False, True))
    }
    for a in log("assignment"):
        assert (a["label"] == facts[a["task"]]["truth"]) == (facts[a["task"]]["type"] != "b")
    busiest = max(
        sum(
            v["arrived_at"] <= a["assigned_at"] < v["left_at"]
            for a in log("assignment", worker=v["worker"])
        )
        for v in log("visit")
    )
    assert busiest == 4
