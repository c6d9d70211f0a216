"""`primal-dual`: its linear program, its assignments and the shortfalls that it reports."""

import math
from collections import Counter

import numpy as np
import pytest
from scipy import optimize

from crowdsim_strategies.primal_dual.linear_program import solve
from helpers import (
    SHARED,
    logged,
    mean,
    near,
    needs_shared,
    only_row,
    run,
    scenario,
)


def test_program_by_type_equals_the_program_by_task():
    rng = np.random.default_rng(2)
    quality, prices, sizes = (
        rng.uniform(0.1, 1, (12, 2)),
        rng.uniform(1, 2, 12),
        np.array([3.0, 4.0]),
    )
    by_task = quality[:, [0, 0, 0, 1, 1, 1, 1]]
    rows = np.vstack([np.kron(np.eye(12), np.ones(7)), -np.tile(np.eye(7), 12) * by_task.ravel()])
    full = optimize.linprog(
        np.repeat(prices, 7), A_ub=rows, b_ub=[4] * 12 + [-2] * 7, bounds=(0, 1)
    )
    solution = solve(quality, prices, np.full(12, 4.0), sizes, 2.0)
    assert solution.cost == pytest.approx(full.fun)
    duals = -full.ineqlin.marginals[12:]
    assert solution.weights == pytest.approx([duals[:3].mean(), duals[3:].mean()])


def test_primal_dual_gives_specialists_their_own_type(tmp_path):
    workers = [
        {"name": name, "count": 26, "accuracy": 0.34, "accuracy_by_type": {name: 1}, "capacity": 70}
        for name in "ab"
    ]
    tasks = {"count": 100, "types": ["a", "b"], "gold": 15, "options": 3}
    row, log = logged(
        scenario("primal-dual", {"workers": 40, "gold_per_type": 15}, tasks=tasks, workers=workers),
        tmp_path,
    )
    types = {line["task"]: line["type"] for line in log("task")}
    assert all(a["worker"][0] == types[a["task"]] for a in log("assignment", gold=False))
    assert mean(row, "error_rate") == 0


def test_primal_dual_relaxes_an_infeasible_epsilon_and_says_so():
    row = only_row(
        scenario("primal-dual", {"workers": 7, "epsilon": 1e-9}, tasks={"count": 40, "gold": 10})
    )
    assert "relaxed" in row["notes"][0]
    assert mean(row, "coverage") == 1


def test_primal_dual_copes_with_fewer_workers_than_planned():
    row = only_row(scenario("primal-dual", {"workers": 500}, tasks={"count": 40, "gold": 10}))
    assert "only 10 of the 650 workers" in row["notes"][0]
    assert mean(row, "coverage") == 1


@pytest.mark.slow
@needs_shared
def test_the_shared_specialists_scenario():
    results = run(SHARED / "scenarios/specialists.toml")
    assert near(results.row("ho")["answers_per_task"], 24, 5)
    assert near(results.row("ho")["error_rate"], 0.15, 5)
    assert near(results.row("fixed")["error_rate"], 0.25, 5)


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
