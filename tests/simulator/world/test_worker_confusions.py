"""Workers whose mistakes are given as a confusion matrix."""

from helpers import logged, near_rate, scenario


def test_confusion_rows_give_the_label_shares(tmp_path):
    workers = [{"name": "w", "count": 3, "confusion": [[0.5, 0.4, 0.1], [0, 1, 0], [0, 0, 1]]}]
    tasks = {"count": 1500, "options": 3, "prior": [1, 0, 0]}
    _, log = logged(scenario(tasks=tasks, workers=workers), tmp_path)
    for label, share in zip("012", (0.5, 0.4, 0.1), strict=True):
        assert near_rate(len(log("assignment", label=label)) / 4500, share, 4500)
