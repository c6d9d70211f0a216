import numpy as np
import pytest
from scipy import stats

import crowdsim
from crowdsim_strategies.bayes_guard.online_schedule import OnlineSchedule
from crowdsim_strategies.bayes_guard.recent_answers import AnswerWindow, RefitLimits
from crowdsim_strategies.bayes_guard.ring_detection import find_rings
from helpers import (
    Z,
    logged,
    mean,
    near_rate,
    needs_shared,
    only_row,
    scenario,
    shared_trace,
    trace_scenario,
)


def guard(params=None, tasks=None, crowd=None, **tables):
    crowd = {"count": 30, "accuracy": 0.8, **(crowd or {})}
    return scenario(
        "bayes-guard", params, tasks={"count": 600, **(tasks or {})}, crowd=crowd, **tables
    )


def test_among_equal_workers_it_is_as_good_as_its_confidence_and_near_the_sequential_test():
    row = only_row(guard({"confidence": 0.97}, {"count": 3000}))
    # Knowing the accuracy, a lead of 3 is enough: 4.85 answers for an error of 1/65.
    assert mean(row, "error_rate") < 0.03
    assert mean(row, "answers_per_task") < 1.1 * 4.85
    assert mean(row, "blocked") == 0


@pytest.mark.parametrize("gold", [0, 30])
def test_it_stops_paying_spammers_with_or_without_gold(gold):
    workers = [
        {"name": "good", "count": 14, "accuracy": 0.9},
        {"name": "noise", "count": 6, "behavior": "random"},
    ]
    row = only_row(guard(tasks={"count": 1500, "gold": gold}, workers=workers))
    assert (mean(row, "blocked"), mean(row, "honest_blocked")) == (6, 0)
    assert mean(row, "gold_share") < 0.11
    assert (mean(row, "gold_share") > 0) == bool(gold)


def test_sleepers_lose_trust_and_their_tasks_are_reopened(tmp_path):
    attack = {"behavior": "sleeper", "share": 0.3, "params": {"honest_for": 50}}
    row, log = logged(guard(crowd={"accuracy": 0.9}, tasks={"count": 900}, attack=attack), tmp_path)
    truths, history = {line["task"]: line["truth"] for line in log("task")}, {}
    for decision in log("decision"):
        history.setdefault(decision["task"], []).append(
            decision["label"] == truths[decision["task"]]
        )
    assert any(rights[-1] and not rights[0] for rights in history.values())
    first = {line["task"]: line["at"] for line in reversed(log("decision"))}
    assert any(a["assigned_at"] > first[a["task"]] for a in log("assignment"))
    assert mean(row, "blocked") - mean(row, "honest_blocked") == 9


def window_of(kind, seed):
    """600 tasks with 6 answers from 40 workers, of whom the first 12 are special."""
    rng, rows = np.random.default_rng(seed), []
    for task in range(600):
        shared, ease = rng.random() < 0.75, rng.choice([0.55, 0.9]) if kind == "hard tasks" else 0.8
        for worker in rng.choice(40, 6, replace=False):
            own = rng.random() < (0.99 if kind == "experts" and worker < 12 else ease)
            rows.append(
                (task, worker, (shared if kind == "ring" and worker < 12 else own) ^ task // 7 % 2)
            )
    return AnswerWindow(np.array(rows, dtype=np.intp), 2)


@pytest.mark.parametrize("seed", range(3))
def test_a_ring_is_found_and_experts_or_hard_tasks_are_not_taken_for_one(seed):
    assert np.flatnonzero(find_rings(window_of("ring", seed))).tolist() == list(range(12))
    for kind in ("plain", "experts", "hard tasks"):
        assert not find_rings(window_of(kind, seed)).any()


def test_the_best_honest_workers_are_not_taken_for_a_ring_among_guessers():
    rng, rows = np.random.default_rng(0), []
    accuracies = np.array([0.88] * 12 + [0.5] * 28)
    for task in range(3000):
        workers = rng.choice(40, 8, replace=False)
        rows += [(task, worker, rng.random() < accuracies[worker]) for worker in workers]
    assert not find_rings(AnswerWindow(np.array(rows, dtype=np.intp), 2)).any()


def test_a_tight_budget_reaches_every_task_and_beats_spreading_it_evenly():
    row = only_row(guard(tasks={"count": 3000}, requester={"budget": 9000}))
    assert mean(row, "coverage") == 1
    even = stats.binom.cdf(1, 3, 0.8)
    assert mean(row, "error_rate") < even
    assert not near_rate(mean(row, "error_rate"), even, 3000)
    assert mean(only_row(guard(requester={"budget": 600})), "coverage") == 1


def test_answers_that_leave_the_window_still_count(monkeypatch):
    monkeypatch.setattr(
        OnlineSchedule, "refit_limits", RefitLimits(answers=200, tasks=3000, em_steps=5)
    )
    assert mean(only_row(guard(tasks={"count": 1000})), "error_rate") < 0.03


@needs_shared
@pytest.mark.parametrize(("data", "error", "answers"), [("rte", 0.103, 4), ("dog", 0.18, 5)])
def test_on_real_answers(data, error, answers):
    row = only_row(
        trace_scenario(shared_trace(data), "bayes-guard", {"confidence": 0.97}, replications=5)
    )
    assert mean(row, "error_rate") <= error
    assert mean(row, "answers_per_task") <= answers


def test_several_rings_are_told_apart():
    rng, rows, ring_of = np.random.default_rng(0), [], [1] * 7 + [2] * 7 + [0] * 26
    for task in range(900):
        lies = rng.integers(1, 4, 3)
        for worker in rng.choice(40, 8, replace=False):
            own = 0 if rng.random() < 0.8 else rng.integers(1, 4)
            rows.append(
                (task, worker, (task + (lies[ring_of[worker]] if ring_of[worker] else own)) % 4)
            )
    found = find_rings(AnswerWindow(np.array(rows, dtype=np.intp), 4)).tolist()
    assert found in (ring_of, [(3 - ring) % 3 for ring in ring_of])


def ring_of(share, **params):
    return {"behavior": "sybil-ring", "share": share, "params": {"speed": 20, **params}}


@pytest.mark.parametrize("params", [{"whitewash": True}, {"targets": 0.3}])
def test_a_fast_ring_wins_only_if_everybody_is_admitted(params):
    rows = [
        only_row(guard({"admit_all": admit_all}, {"count": 400}, attack=ring_of(0.3, **params)))
        for admit_all in (False, True)
    ]
    shares = [row["groups"]["(attackers)"]["answer_share"]["mean"] for row in rows]
    assert shares[0] < 0.4 < shares[1]
    assert mean(rows[0], "error_rate") < 0.06 < mean(rows[1], "error_rate")


def test_between_two_equal_camps_it_says_that_it_cannot_tell():
    row = only_row(guard(tasks={"count": 300}, crowd={"accuracy": 0.95}, attack=ring_of(0.5)))
    assert "Nothing shows which is honest" in row["notes"][0]
    assert row["recorded"]["labels in dispute"]["mean"] > 200
    assert mean(row, "blocked") < 3
    assert not only_row(guard())["notes"]


@pytest.mark.parametrize("judge", ["gold", "the experts"])
def test_gold_or_experts_expose_a_ring_that_is_the_majority(judge):
    crowd = {"crowd": "crowd", "price": 0.05}
    workers = [
        {"name": "honest", "count": 12, "accuracy": 0.9, **crowd},
        {"name": "ring", "count": 18, "behavior": "sybil-ring", **crowd},
    ]
    if judge != "gold":
        workers.append({"name": "x", "count": 3, "accuracy": 0.98, "price": 3, "crowd": "experts"})
    row = only_row(guard({"confidence": 0.95}, {"gold": 30 * (judge == "gold")}, workers=workers))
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
    assert not only_row(guard(tasks={"count": 300, "gold": 30}, crowd=crowd, seed=seed))["notes"]


@pytest.mark.parametrize("seed", range(3))
def test_a_ring_that_merely_came_first_is_not_believed_for_its_numbers(seed):
    row = only_row(
        guard(tasks={"count": 200}, crowd={"count": 400}, attack=ring_of(0.3), seed=seed)
    )
    assert mean(row, "error_rate") < 0.5 or "Nothing shows" in row["notes"][0]
