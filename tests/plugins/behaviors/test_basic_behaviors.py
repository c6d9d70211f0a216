"""The reliable, random, malicious and smart-malicious workers."""

from collections import defaultdict

import numpy as np

from helpers import logged, mean, near_rate, only_row, scenario


def wrong_labels(tmp_path, behavior):
    crowd = {"behavior": behavior, "accuracy": 0.2}
    _, log = logged(
        scenario(params={"overlap": 10}, tasks={"count": 200, "options": 5}, crowd=crowd), tmp_path
    )
    truths, wrong = {line["task"]: line["truth"] for line in log("task")}, defaultdict(list)
    for a in log("assignment"):
        if a["label"] != truths[a["task"]]:
            wrong[a["task"]].append(a["label"])
    assert near_rate(sum(map(len, wrong.values())) / 2000, 0.8, 2000)
    return [len(set(labels)) for labels in wrong.values()]


def test_malicious_workers_share_one_wrong_label(tmp_path):
    assert set(wrong_labels(tmp_path, "malicious")) == {1}
    assert np.mean(wrong_labels(tmp_path, "reliable")) > 3


def test_random_workers_are_right_by_chance():
    workers = [{"name": "clickers", "behavior": "random", "count": 5}]
    row = only_row(
        scenario(params={"overlap": 1}, tasks={"count": 4000, "options": 4}, workers=workers)
    )
    assert near_rate(mean(row, "error_rate"), 0.75, 4000)


def test_smart_malicious_swings_between_its_thresholds(tmp_path):
    crowd = {"behavior": "smart-malicious", "accuracy": 1, "count": 1, "params": {"window": 10}}
    _, log = logged(scenario(params={"overlap": 1}, tasks={"count": 300}, crowd=crowd), tmp_path)
    truths = {line["task"]: line["truth"] for line in log("task")}
    errors = [a["label"] != truths[a["task"]] for a in log("assignment")]
    recent = np.convolve(errors, np.ones(10), "valid")[20:]
    assert (recent.min(), recent.max()) == (3, 7)
