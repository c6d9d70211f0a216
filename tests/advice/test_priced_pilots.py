"""`calibrate` and `recommend` on pilots with crowds, models and prices."""

import json
import tomllib

import pytest

import crowdsim
from helpers import mean, near_rate, only_row, trace_scenario
from label_files import (
    PRICES,
    mixed_pilot,
    replay_of_everybody,
    write_people_and_models,
    write_priced_answers,
)


@pytest.fixture
def files(tmp_path):
    return write_people_and_models(tmp_path)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--prices", "gamma=1"], "unknown worker, crowd or file 'gamma'"),
        (["--prices", "ann=cheap"], "'cheap', for 'ann', is not a price"),
        (["--prices", "nowhere.csv"], "takes a file, or a list"),
        (["--prices", "models=0.01"], "but not 'ann'"),
        (["--scale", "yes,maybe"], "--scale lacks"),
        (["--recall", "yes"], "takes CLASS=NUMBER"),
        (["--recall", "yes=90"], "at most 1"),
        (["--precision", "yse=0.9"], "unknown class 'yse'"),
        (["--deadline", "Friday"], "such as 90m"),
        (["--save", "people.csv", "--overwrite"], "being read"),
    ],
)
def test_bad_flags_are_refused_by_name(invoke, files, flags, words):
    status, _, err = invoke("recommend", *files, "--target-error", 0.1, "-j1", *flags)
    assert status == 2
    assert words in err


@pytest.mark.slow
def test_calibrate_keeps_crowds_prices_and_shared_mistakes(tmp_path):
    found = crowdsim.calibrate(mixed_pilot(1500), out=tmp_path / "crowd.toml", jobs=1)
    groups = tomllib.loads((tmp_path / "crowd.toml").read_text())["workers"]
    assert {(g.get("crowd", g["name"]), g["price"], g.get("model", False)) for g in groups} == {
        ("people", 0.05, False),
        *((name, 0.001, True) for name in ("big", "small", "other")),
    }
    shared = {group["name"]: group.get("shared_mistakes", 0) for group in groups}
    assert min(shared["big"], shared["small"]) > 0.8 > 0.2 > shared["other"]
    (check,) = (one for one in found["checks"] if one["requester"] == "the models' majority")
    # Both nested ones are wrong, or the weaker of them and the third. Independence would give 7%.
    assert near_rate(mean(check["fitted"], "error_rate"), 0.1 + 0.1 * 0.2, 1500)
    assert found["fits"]


@pytest.mark.slow
def test_recommend_meets_class_targets_in_words_and_saves_a_policy_that_runs(invoke, tmp_path):
    mixed_pilot(100).write_csv(tmp_path / "a.csv")
    goal = ("--recall", "1=0.9", "--precision", "1=0.85", "--deadline", "2h")
    status, out, _ = invoke("recommend", "a.csv", *goal, "--save", "p.toml", "-j1")
    assert status == 0
    assert "For 90.0% recall of '1', 85.0% precision of '1' and a deadline of 2.0 h, use" in out
    assert "Of the tasks, " in out
    saved = tomllib.loads((tmp_path / "p.toml").read_text())
    assert json.dumps(saved["prices"]["people"]) == "0.05"
    requesters = [{"name": "it", **saved["policy"]}]
    row = only_row(
        trace_scenario({"answers": "a.csv"}, requesters=requesters, replications=20, seed=7)
    )
    assert mean(row["classes"]["1"], "recall") >= 0.9
    assert mean(row["classes"]["1"], "precision") >= 0.85
    assert mean(row, "duration") <= 7200
    assert mean(row, "cost") < 100 * 3 * 0.05


@pytest.fixture
def answers(tmp_path):
    return write_priced_answers(tmp_path / "a.csv", PRICES)


def test_calibrate_says_that_it_keeps_the_columns_prices(answers):
    found = crowdsim.calibrate(answers, jobs=1)
    assert {group["price"] for group in found["scenario"]["workers"]} == set(PRICES.values())
    assert any("priced by the column" in note for note in found["notes"])


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*not by the column")
@pytest.mark.parametrize("as_scenario", [False, True])
def test_recommends_price_replaces_the_column(answers, as_scenario):
    source = replay_of_everybody(answers) if as_scenario else answers
    found = crowdsim.recommend(source, target_error=0.2, price=0.5, attacks=False, jobs=1)
    assert found["price"] == pytest.approx(0.5)
    assert as_scenario or any("priced by --price" in note for note in found["read"]["notes"])
