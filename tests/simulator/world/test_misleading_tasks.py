"""Tasks that pull workers to one wrong label."""

from scipy import stats

from helpers import mean, near_rate, only_row, scenario


def test_misleading_tasks_follow_their_closed_form():
    tasks = {"count": 5000, "misleading": {"weighted": [[0, 3], [0.8, 1]]}}
    row = only_row(scenario(params={"overlap": 5}, tasks=tasks, crowd={"accuracy": 0.9}))
    expected = stats.binom.cdf(2, 5, [0.9, 0.2 * 0.9 + 0.8 * 0.1]) @ [0.75, 0.25]
    assert near_rate(mean(row, "error_rate"), expected, 5000)


def test_lures_decide_which_wrong_label_is_given():
    tasks = {
        "count": 200,
        "options": 3,
        "misleading": 1,
        "lures": [[0, 1, 0], [1, 0, 0], [0, 1, 0]],
    }
    row = only_row(scenario(tasks=tasks, crowd={"accuracy": 1}))
    assert mean(row, "error_rate") == 1
    assert row["classes"]["2"]["precision"]["mean"] is None
