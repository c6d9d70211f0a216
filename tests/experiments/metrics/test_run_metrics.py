"""A run's metrics match what is computed independently."""

import numpy as np
import pytest
from scipy import stats

from helpers import logged, mean, only_row, scenario


def test_class_and_group_metrics_follow_from_the_log(tmp_path):
    data = scenario(tasks={"count": 200, "options": ["x", "y", "z"], "prior": [0.6, 0.3, 0.1]})
    data["workers"].append({"name": "liars", "behavior": "malicious", "count": 4, "price": 0.5})
    row, log = logged(data, tmp_path)
    labels = {line["task"]: line["label"] for line in log("decision")}
    truth, label = np.array([(line["truth"], labels[line["task"]]) for line in log("task")]).T
    for name, scores in row["classes"].items():
        precision, recall = (
            np.mean(truth[label == name] == name),
            np.mean(label[truth == name] == name),
        )
        assert mean(scores, "precision") == pytest.approx(precision)
        assert mean(scores, "recall") == pytest.approx(recall)
        assert mean(scores, "f1") == pytest.approx(stats.hmean([precision, recall]))
    paid = sum(a["paid"] for a in log("assignment") if a["worker"].startswith("liars"))
    assert mean(row["groups"]["liars"], "paid") == paid > 0


def test_with_no_truth_there_is_nothing_to_guess(tmp_path):
    (tmp_path / "a.csv").write_text("task,worker,label\n1,a,x\n1,b,y\n2,a,x\n2,b,x\n")
    data = scenario(trace={"answers": tmp_path / "a.csv"})
    del data["tasks"], data["workers"]
    assert mean(only_row(data), "guess_error") is None
