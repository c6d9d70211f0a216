"""Answers whose workers are not known, in each command that takes them."""

import random

import pytest

import crowdsim
from helpers import mean, near_rate, only_row, trace_scenario
from label_files import delimited


@pytest.fixture
def votes(tmp_path):
    rng = random.Random(1)
    rights = [sum(rng.random() < 0.8 for _ in range(5)) for _ in range(200)]
    rows = [(n, r, 5 - r, "a") if n % 2 else (n, 5 - r, r, "b") for n, r in enumerate(rights)]
    (tmp_path / "votes.csv").write_text(delimited([("id", "a", "b", "gold"), *rows]))
    return tmp_path / "votes.csv", sum(right < 3 for right in rights) / 200, sum(rights) / 1000


def test_nothing_is_learned_about_anonymous_workers(invoke, votes):
    path, majority_error, accuracy = votes
    found = crowdsim.inspect(path, layout="counts")
    assert (found["workers"], found["spammers"], found["copies"]) == (None, [], [])
    assert "anonymous" in invoke("inspect", path, "--layout", "counts")[1]
    labels = crowdsim.aggregate(path, layout="counts")
    assert (labels["method"], labels["error_rate"]) == ("majority", pytest.approx(majority_error))
    fitted = crowdsim.calibrate(path, jobs=1, layout="counts")
    assert len(fitted["scenario"]["workers"]) == 1
    of_three = (1 - accuracy) ** 2 * (1 + 2 * accuracy)
    assert near_rate(mean(fitted["checks"][0]["fitted"], "error_rate"), of_three, 1000)
    assert any("anonymous" in warning for warning in fitted["warnings"])


def test_anonymous_answers_replay_in_full(votes):
    path, majority_error, _ = votes
    trace = {"answers": str(path), "layout": "counts", "label": ["a", "b"]}
    with pytest.warns(UserWarning, match="anonymous"):
        row = only_row(trace_scenario(trace, params={"overlap": 5}))
    assert (mean(row, "answers_per_task"), mean(row, "error_rate")) == (
        5,
        pytest.approx(majority_error),
    )
