"""No strategy takes agreement with itself for skill, or calls a shortfall done."""

import math
from collections import Counter

import attrs
import numpy as np
import pytest
from scipy import stats

from crowdsim.testing import ManualDesk
from crowdsim_strategies.crowdselect.strategy import CrowdSelect
from crowdsim_strategies.index_routing import IndexRouting
from helpers import (
    logged,
    mean,
    near_rate,
    needs_shared,
    only_row,
    run,
    scenario,
    shared_trace,
    trace_scenario,
)


@attrs.define
class Confiding(CrowdSelect):
    def finish(self, desk):
        rates = [entry.error_rate for entry in self._rankings["task"]]
        desk.record("predicted", np.mean(rates))


@pytest.mark.parametrize("team", [1, 3, 5])
def test_crowdselect_predicts_the_error_that_workers_have(team):
    def predicted(**params):
        params |= {"task_budget": team, "predictor": "window", "gold_every": 10, "gamma_low": 0.5}
        crowd = {"count": team, "accuracy": 0.7, "always_online": True}
        tables = {"tasks": {"count": 300, "gold": 50}, "replications": 8}
        return mean(
            only_row(scenario(Confiding, params, crowd=crowd, **tables))["recorded"], "predicted"
        )

    # A window of 40 answers, smoothed toward one half.
    assert near_rate(predicted(), 13 / 42, 8 * 40)
    if team == 1:
        assert not near_rate(predicted(self_scoring=True), 13 / 42, 8 * 40)


def test_crowdselect_spends_its_budget_on_a_weak_crowd_and_beats_a_majority():
    crowd = {"count": 30, "accuracy": {"uniform": [0.55, 0.75]}}
    tables = {"tasks": {"count": 600, "gold": 50}, "replications": 5}
    row = only_row(scenario("crowdselect", crowd=crowd, **tables))
    assert mean(row, "answers_per_task") * (1 - mean(row, "gold_share")) == pytest.approx(
        5, abs=0.1
    )
    assert row["error_rate"]["high"] < stats.binom.cdf(2, 5, 0.65)


@pytest.mark.slow
@needs_shared
def test_no_rte_run_is_captured_by_a_spammer_who_answered_alone():
    data = trace_scenario(shared_trace("rte"), "crowdselect", {"task_budget": 3}, replications=20)
    errors = run(data).series[0].values("error_rate").values()
    assert max(errors) < 0.193  # What three answers drawn at random give, exactly.


@pytest.mark.parametrize(("self_scoring", "judged"), [(False, 0), (True, 1)])
def test_index_routing_learns_nothing_from_a_lone_answer(self_scoring, judged):
    strategy = IndexRouting(max_answers=1, self_scoring=self_scoring)
    worker = ManualDesk(strategy).answer(0, 1)
    assert strategy._answers[worker] == judged  # noqa: SLF001


def primal_dual(tmp_path, seed, crowd=None, **params):
    """Perfect workers have q = 1, so that a task needs 2 ln(1 / epsilon) = 5.99 answers."""
    crowd = {"count": 30, "accuracy": 1, **(crowd or {})}
    params = {"workers": 20, "gold_per_type": 2, **params}
    data = scenario("primal-dual", params, crowd=crowd, tasks={"count": 40, "gold": 5}, seed=seed)
    row, log = logged(data, tmp_path)
    return row, set(Counter(line["task"] for line in log("assignment", gold=False)).values())


def test_primal_dual_gives_every_task_the_evidence_that_it_needs(tmp_path):
    papers = set()
    for seed in range(6):
        row, sizes = primal_dual(tmp_path, seed)
        assert (sizes, row["notes"]) == ({math.ceil(2 * math.log(20))}, [])
        row, (size,) = primal_dual(tmp_path, seed, top_up=False)
        assert any("fell short" in note for note in row["notes"]) == (size < 6)
        papers.add(size)
    assert min(papers) < 6 < max(papers)


def test_primal_dual_reports_a_shortfall_that_nobody_can_make_up(tmp_path):
    row, sizes = primal_dual(tmp_path, 1, {"count": 3})
    assert sizes == {3}
    assert row["notes"][-1] == (
        "40 of the 40 tasks fell short of the evidence that epsilon = 0.05 needs, with 50% of it "
        "on average"
    )


def test_primal_dual_does_not_take_luck_on_three_gold_tasks_for_evidence():
    params = {"workers": 20, "gold_per_type": 3}
    crowd, tasks = {"count": 30, "accuracy": 0.65}, {"count": 50, "gold": 20}
    row = only_row(scenario("primal-dual", params, crowd=crowd, tasks=tasks, replications=6))
    # All thirty together have 30 * 0.3**2 = 2.7 of the 6 that are needed.
    notes = dict(zip(row["notes"], row["note_replications"], strict=True))
    assert [count for note, count in notes.items() if "fell short" in note] == [6]


def test_balanced_overlap_holds_a_fast_minority_to_its_share():
    attack = {"behavior": "sybil-ring", "share": 0.3, "speed": 10}
    tables = {"crowd": {"count": 20, "always_online": True}, "tasks": {"count": 400}}
    balanced, plain = (
        only_row(scenario(name, attack=attack, **tables))["groups"]["(attackers)"]
        for name in ("balanced-overlap", "fixed-overlap")
    )
    assert mean(balanced, "answer_share") == pytest.approx(0.3)
    # Six accounts at ten times the pace of the other fourteen.
    assert near_rate(mean(plain, "answer_share"), 60 / 74, 1200)


@needs_shared
def test_balanced_overlap_on_rte_matches_always_asking_the_least_used_worker():
    trace, rng, errors = shared_trace("rte"), np.random.default_rng(0), []
    answers, truth = np.loadtxt(trace["answers"], dtype=int), dict(np.loadtxt(trace["truth"], int))
    by_task = {task: answers[answers[:, 0] == task].tolist() for task in truth}
    for _ in range(5):
        load, right, left = Counter(), Counter(), {t: list(rows) for t, rows in by_task.items()}
        for task in np.concatenate([rng.permutation(list(truth)) for _ in range(3)]):
            row = min(left[task], key=lambda row: load[row[1]] + rng.random())
            left[task].remove(row)
            load[row[1]] += 1
            right[task] += row[2] == truth[task]
        errors.append(np.mean([right[task] < 2 for task in truth]))
    row = only_row(trace_scenario(trace, "balanced-overlap", replications=5))
    assert near_rate(mean(row, "error_rate"), np.mean(errors), 5 * 800)
