"""Honest workers' answers, against the probabilities that a scenario states."""

from collections import Counter, defaultdict

import numpy as np
import pytest
from scipy import stats

from helpers import Log, logged, mean, near_rate, only_row, run, scenario


@pytest.mark.parametrize(
    ("options", "accuracy", "ease"), [(2, 0.9, 0.5), (5, 0.8, 0.25), (3, 0, 1)]
)
def test_chance_of_being_right(options, accuracy, ease):
    tasks = {"count": 6000, "options": options, "ease": ease}
    row = only_row(scenario(params={"overlap": 1}, tasks=tasks, crowd={"accuracy": accuracy}))
    right = 1 / options + (accuracy - 1 / options) * ease
    assert near_rate(1 - mean(row, "error_rate"), right, 6000)


def test_answers_are_independent_across_workers(tmp_path):
    data = scenario(
        params={"overlap": 6}, tasks={"count": 3000}, crowd={"count": 6, "accuracy": 0.6}
    )
    _, log = logged(data, tmp_path)
    truths = {line["task"]: line["truth"] for line in log("task")}
    right = Counter(a["task"] for a in log("assignment") if a["label"] == truths[a["task"]])
    observed = np.bincount([right[task] for task in truths], minlength=7)
    assert stats.chisquare(observed, 3000 * stats.binom.pmf(range(7), 6, 0.6)).pvalue > 1e-4


def test_common_random_numbers_across_requesters_and_sweep_points(tmp_path):
    data = scenario(
        params={"overlap": 8}, sweep={"workers.crowd.count": [8, 12], "tasks.count": [30, 40]}
    )
    data["requesters"].append({"name": "other", "strategy": "adaptive-stopping"})
    run(data, out=tmp_path)
    said = defaultdict(list)
    for path in (tmp_path / "events").iterdir():
        for a in Log(path)("assignment", outcome="answered"):
            said[a["worker"], a["task"]].append(a["label"])
    assert sum(len(labels) > 3 for labels in said.values()) > 100
    assert all(len(set(labels)) == 1 for labels in said.values())
