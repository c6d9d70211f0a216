"""`bayes-guard` among spammers, sleepers, rings and split crowds."""

import pytest

import crowdsim
from helpers import (
    Z,
    logged,
    mean,
    only_row,
)
from workforce_helpers import guard_scenario


@pytest.mark.parametrize("gold", [0, 30])
def test_it_stops_paying_spammers_with_or_without_gold(gold):
    workers = [
        {"name": "good", "count": 14, "accuracy": 0.9},
        {"name": "noise", "count": 6, "behavior": "random"},
    ]
    row = only_row(guard_scenario(tasks={"count": 1500, "gold": gold}, workers=workers))
    assert (mean(row, "blocked"), mean(row, "honest_blocked")) == (6, 0)
    assert mean(row, "gold_share") < 0.11
    assert (mean(row, "gold_share") > 0) == bool(gold)


def test_sleepers_lose_trust_and_their_tasks_are_reopened(tmp_path):
    attack = {"behavior": "sleeper", "share": 0.3, "params": {"honest_for": 50}}
    row, log = logged(
        guard_scenario(crowd={"accuracy": 0.9}, tasks={"count": 900}, attack=attack), tmp_path
    )
    truths, history = {line["task"]: line["truth"] for line in log("task")}, {}
    for decision in log("decision"):
        history.setdefault(decision["task"], []).append(
            decision["label"] == truths[decision["task"]]
        )
    assert any(rights[-1] and not rights[0] for rights in history.values())
    first = {line["task"]: line["at"] for line in reversed(log("decision"))}
    assert any(a["assigned_at"] > first[a["task"]] for a in log("assignment"))
    assert mean(row, "blocked") - mean(row, "honest_blocked") == 9


def ring_of(share, **params):
    return {"behavior": "sybil-ring", "share": share, "params": {"speed": 20, **params}}


@pytest.mark.parametrize("params", [{"whitewash": True}, {"targets": 0.3}])
def test_a_fast_ring_wins_only_if_everybody_is_admitted(params):
    rows = [
        only_row(
            guard_scenario({"admit_all": admit_all}, {"count": 400}, attack=ring_of(0.3, **params))
        )
        for admit_all in (False, True)
    ]
    shares = [row["groups"]["(attackers)"]["answer_share"]["mean"] for row in rows]
    assert shares[0] < 0.4 < shares[1]
    assert mean(rows[0], "error_rate") < 0.06 < mean(rows[1], "error_rate")


def test_between_two_equal_camps_it_says_that_it_cannot_tell():
    row = only_row(
        guard_scenario(tasks={"count": 300}, crowd={"accuracy": 0.95}, attack=ring_of(0.5))
    )
    assert "Nothing shows which is honest" in row["notes"][0]
    assert row["recorded"]["labels in dispute"]["mean"] > 200
    assert mean(row, "blocked") < 3
    assert not only_row(guard_scenario())["notes"]


@pytest.mark.parametrize("judge", ["gold", "the experts"])
def test_gold_or_experts_expose_a_ring_that_is_the_majority(judge):
    crowd = {"crowd": "crowd", "price": 0.05}
    workers = [
        {"name": "honest", "count": 12, "accuracy": 0.9, **crowd},
        {"name": "ring", "count": 18, "behavior": "sybil-ring", **crowd},
    ]
    if judge != "gold":
        workers.append({"name": "x", "count": 3, "accuracy": 0.98, "price": 3, "crowd": "experts"})
    row = only_row(
        guard_scenario({"confidence": 0.95}, {"gold": 30 * (judge == "gold")}, workers=workers)
    )
    assert mean(row, "error_rate") < 0.05
    assert mean(row, "blocked") - mean(row, "honest_blocked") == 18
    assert judge == "gold" or row["crowds"]["experts"]["task_share"]["mean"] < 0.15


@pytest.mark.slow
@pytest.mark.parametrize("gold", [0, 50])
def test_it_survives_every_default_attack_fast(gold):
    requesters = [{"name": "guard", "strategy": "bayes-guard", "budget": 10_000}]
    behaviors = (one for one in crowdsim.plugins()["plugins"] if one["kind"] == "behavior")
    values = {
        "requesters": requesters,
        "replications": 1,
        "tasks.gold": gold,
        "attack": {"behavior": "random", "share": 0.3, "speed": 10},
        "sweep": {"attack.behavior": [one["name"] for one in behaviors]},
    }
    results = crowdsim.run("honest", set=values, jobs=1)
    assert max(mean(row, "error_rate") for row in results.summary["results"]) <= 0.06


@pytest.mark.slow
def test_its_defences_cost_a_clean_crowd_little():
    requesters = [
        {"name": str(flag), "strategy": "bayes-guard", "params": {"admit_all": flag}}
        for flag in (False, True)
    ]
    results = crowdsim.run("honest", set={"requesters": requesters, "replications": 8}, jobs=1)
    guarded, unguarded = results.summary["results"]
    assert mean(guarded, "cost") < 1.1 * mean(unguarded, "cost")
    assert mean(guarded, "duration") < 2.5 * mean(unguarded, "duration")
    assert mean(guarded, "honest_blocked") < 1 + Z / 8**0.5


@pytest.mark.parametrize("seed", range(3))
def test_a_thin_record_of_honest_workers_is_not_taken_for_two_camps(seed):
    crowd = {"count": 400, "accuracy": {"beta": [8, 2]}}
    assert not only_row(guard_scenario(tasks={"count": 300, "gold": 30}, crowd=crowd, seed=seed))[
        "notes"
    ]


@pytest.mark.parametrize("seed", range(3))
def test_a_ring_that_merely_came_first_is_not_believed_for_its_numbers(seed):
    row = only_row(
        guard_scenario(tasks={"count": 200}, crowd={"count": 400}, attack=ring_of(0.3), seed=seed)
    )
    assert mean(row, "error_rate") < 0.5 or "Nothing shows" in row["notes"][0]
