"""Crowds, prices and confidences in label files, and what is made of them."""

import json
import math
import tomllib

import numpy as np
import polars as pl
import pytest

import crowdsim
from crowdsim.labels.reading.reader import read_labels
from helpers import Z, mean, near_rate, only_row, trace_scenario

PEOPLE = "task,worker,label\n1,ann,yes\n1,bo,no\n2,ann,no\n2,bo,no\n"
MODELS = (
    "item,annotator,answer,confidence\n1,alpha,Yes,90%\n2,alpha,No,55%\n1,beta,No,\n2,beta,No,70%\n"
)


def known_workers(data):
    prices = [None if math.isnan(price) else price for price in data.prices]
    crowds = data.crowds or [None] * len(prices)
    return dict(zip(data.worker_names, zip(crowds, prices, strict=True), strict=True))


@pytest.fixture
def files(tmp_path):
    (tmp_path / "people.csv").write_text(PEOPLE)
    (tmp_path / "models.csv").write_text(MODELS)
    return [tmp_path / "people.csv", tmp_path / "models.csv"]


def test_the_three_columns_are_read(read):
    data = read(
        "task,worker,label,Crowd,Price,Confidence\n"
        '1,ann,x,staff,$0.60,\n2,ann,y,Staff,"0,6",\n1,z9,x,z9,0.001,0.9\n2,z9,x,z9,0.001,0.4\n'
    )
    assert known_workers(data) == {"ann": ("staff", 0.6), "z9": ("z9", 0.001)}
    assert data.models == ["z9"]
    assert data.confidence[2:].tolist() == [0.9, 0.4]


def test_a_repeated_answer_leaves_the_kept_one_its_own_confidence(read):
    data = read(
        "task,worker,label,confidence,status\n"
        "1,z9,x,0.9,\n1,z9,y,0.2,\n2,z9,x,0.1,rejected\n2,z9,y,0.8,\n"
    )
    kept = [(data.options[n], sure) for n, sure in zip(data.label, data.confidence, strict=True)]
    assert kept == [("x", 0.9), ("y", 0.8)]


@pytest.mark.parametrize(
    ("name", "cells", "why"),
    [
        ("price", ["9.99", "9.99", "25", "25"], "varies by task"),
        ("price", ["1", "free", "1", "1"], "'free' is not a price"),
        ("confidence", ["high", "low", "high", "low"], "'high' is not a confidence"),
        ("crowd", ["a", "b", "b", "b"], "'ann' is in 'a' and in 'b'"),
    ],
)
def test_a_column_that_means_something_else_is_passed_over_aloud(read, name, cells, why):
    lines = zip(PEOPLE.split(), [name, *cells], strict=True)
    data = read("".join(f"{line},{cell}\n" for line, cell in lines))
    assert known_workers(data) == {"ann": (None, None), "bo": (None, None)}
    assert any(why in note for note in data.notes)


def test_several_files_are_one_pilot(files, tmp_path):
    (tmp_path / "truth.csv").write_text("1,yes\n2,no\n")
    data = read_labels(files, truth=tmp_path / "truth.csv", prices="alpha=0.01,models=0.002,*=0.05")
    assert known_workers(data) == {
        "ann": ("people", 0.05),
        "bo": ("people", 0.05),
        "alpha": ("alpha", 0.01),
        "beta": ("beta", 0.002),
    }
    assert data.models == ["alpha", "beta"]
    assert (data.vote_counts().tolist(), data.truth.tolist()) == ([[2, 2], [4, 0]], [1, 0])
    assert np.nansum(data.confidence) == pytest.approx(2.15)
    assert read_labels(files, models="none").crowds == []


def test_a_file_for_each_model_and_an_expert_among_the_people(files, tmp_path):
    (tmp_path / "gpt-4.1.csv").write_text("task,label,confidence\n1,yes,0.9\n2,no,0.6\n")
    (tmp_path / "llms.csv").write_text("task,model,label\n1,h,yes\n1,s,no\n2,h,no\n2,s,no\n")
    sources = [files[0], tmp_path / "gpt-4.1.csv", tmp_path / "llms.csv"]
    data = read_labels(sources, prices="ann=0.6,people.csv=0.05,*=0.001")
    assert known_workers(data) == {
        "ann": ("ann", 0.6),
        "bo": ("bo", 0.05),
        **{name: (name, 0.001) for name in ("gpt-4.1", "h", "s")},
    }
    assert data.models == ["gpt-4.1", "h", "s"]


def test_each_worker_has_their_own_scale_of_confidence(read):
    given = {"a": (0.9, 0.5, 85), "b": (90, 50, 1), "c": (5, 2, 1)}
    rows = (f"{t},{w},x{t},{sure}\n" for w, own in given.items() for t, sure in enumerate(own))
    found = read("task,worker,label,confidence\n" + "".join(rows)).confidence.tolist()
    assert found == [0.9, 0.5, 0.85, 0.9, 0.5, 0.01, 1, 0.4, 0.2]


def test_a_numeric_scale_keeps_its_gaps(read):
    data = read("task,worker,label\n1,a,1\n1,b,2\n2,a,5\n2,b,5\n", scale="numeric")
    assert data.label.tolist() == [0, 1, 4, 4]


def test_a_table_prices_the_workers_and_replay_pays_them(files, tmp_path):
    (tmp_path / "pay.csv").write_text(
        "Rates\nPrice,Worker,Since\n0.5,ann,May\n0.25,bo,\n0.01,models,\n9,gone,\n"
    )
    trace = {"answers": list(map(str, files)), "prices": str(tmp_path / "pay.csv")}
    steps = [{"ask": "alpha", "accept": {"no": 1}}, {"ask": ["ann", "bo"], "accept": 9}]
    row = only_row(trace_scenario(trace, "cascade", {"steps": steps}))
    assert mean(row, "cost") == pytest.approx(2 * 0.01 + 0.75)
    assert mean(row["crowds"]["ann"], "task_share") == 0.5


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


def test_a_scale_orders_the_labels_and_keeps_an_unused_step(read):
    data = read("task,worker,label,truth\n1,a,good,bad\n1,b,bad,bad\n", scale="bad,fair,good")
    assert (data.options, data.label.tolist(), data.truth.tolist()) == (
        ["bad", "fair", "good"],
        [2, 0],
        [0],
    )


def mixed_pilot(tasks):
    """Two models wholly nested, one on its own, and people of 85%. Drawn without the simulator."""
    rng, rows = np.random.default_rng(3), []
    for task in range(tasks):
        truth, luck = int(rng.integers(2)), rng.random()
        wrongs = {"big": luck < 0.1, "small": luck < 0.2, "other": rng.random() < 0.2}
        rows += [(task, name, truth ^ wrong, truth, name, 0.001) for name, wrong in wrongs.items()]
        for person in rng.choice(12, 3, replace=False):
            rows.append((task, f"p{person}", truth ^ (rng.random() > 0.85), truth, "people", 0.05))
    columns = ["task", "worker", "label", "truth", "crowd", "price"]
    return pl.DataFrame(rows, schema=columns, orient="row")


def test_inspect_sets_models_beside_people_and_finds_which_err_together():
    found = crowdsim.inspect(mixed_pilot(1500))
    accuracies = {row["crowd"]: row["accuracy"] for row in found["crowds"]}
    for crowd, accuracy in {"people": 0.85, "big": 0.9, "small": 0.8, "other": 0.8}.items():
        assert near_rate(accuracies[crowd], accuracy, 1500)
    nested, *apart = found["model_pairs"]
    assert nested["models"] == ["big", "small"]
    assert near_rate(nested["both_wrong"], 0.1, 1500)
    assert all(abs(pair["correlation"]) < Z / math.sqrt(1500) for pair in apart)
    assert not found["copies"]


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


@pytest.mark.parametrize("worker", [None, "annotator"])
def test_files_may_name_their_workers_in_different_ways(tmp_path, worker):
    tables = {
        "crowd": [
            "ticket,annotator,label",
            *(f"t{n // 2},a{n % 3},x{n % 4 // 3}" for n in range(24)),
        ],
        "llms": [
            "ticket,model,label",
            *(f"t{n // 2},gpt-{n % 2},x{n % 5 // 4}" for n in range(24)),
        ],
        "expert": ["ticket,label", *(f"t{n},x{n % 2}" for n in range(12))],
    }
    for name, lines in tables.items():
        (tmp_path / f"{name}.csv").write_text("\n".join(lines))
    files = [tmp_path / f"{name}.csv" for name in tables]
    found = crowdsim.inspect(files, task="ticket", label="label", worker=worker)
    assert (found["answers"], found["tasks"], found["workers"]) == (60, 12, 6)
    with pytest.raises(crowdsim.InputError, match="anotator"):
        crowdsim.inspect(files, task="ticket", label="label", worker="anotator")
    (tmp_path / "expert.csv").write_text("\n".join(["ticket,qq,label", *tables["crowd"][1:]]))
    with pytest.raises(crowdsim.InputError, match=r"expert\.csv"):
        crowdsim.inspect(files, task="ticket", label="label", worker="annotator")
