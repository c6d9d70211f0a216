"""`balanced-overlap` spreads the work evenly over the workers."""

from collections import Counter

import numpy as np
import pytest

from helpers import (
    mean,
    near_rate,
    needs_shared,
    only_row,
    scenario,
    shared_trace,
    trace_scenario,
)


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
