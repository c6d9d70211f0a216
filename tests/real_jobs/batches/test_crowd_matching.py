"""Each worker in an export is put in the right crowd, and so is paid the right price."""

from collections import Counter

import pytest

import crowdsim
from crowdsim import job as jobs
from fake_platform import Platform, labels, other, rows_of, start, truth, write


def test_several_people_are_never_taken_for_one_model(tmp_path):
    job = start(tmp_path, params={"overlap": 1}, prices="gpt=0.001", models="gpt")
    with pytest.raises(crowdsim.InputError, match="has only models"):
        jobs.next(job, Platform(tmp_path).export([("t0", "ann", "cat"), ("t0", "bo", "dog")]))


def test_rows_that_name_no_crowd_stay_with_the_first_crowd(tmp_path):
    job, platform = start(tmp_path, prices="crowd=0.05"), Platform(tmp_path)
    answers = platform.answers(jobs.next(job)["batch"])
    assert jobs.change(job, prices="experts=2")["held"] == 4.5
    assert jobs.next(job, platform.export(answers))["spent"] == 4.5


def test_a_worker_of_no_known_crowd_costs_what_was_reserved(tmp_path):
    job = start(tmp_path, tasks=1, prices="crowd=0.05,experts=0.5")
    jobs.next(job)
    step = jobs.next(job, Platform(tmp_path).export([("t0", "ann", "cat")]))
    assert (step["spent"], "highest price" in step["notes"][0]) == (0.5, True)


@pytest.mark.parametrize(("flags", "more"), [({"crowd": ""}, ()), ({}, ("crowd",))])
@pytest.mark.parametrize("first", [{"price": 0.05}, {"prices": "crowd=0.05"}])
def test_no_crowd_can_be_said_whatever_the_file_is_called(tmp_path, flags, more, first):
    job = start(tmp_path, **first)
    jobs.change(job, prices="gpt=0.001", models="gpt")
    header, row = ("task", "worker", "label", *more), ("t0", "ann", "cat", *[""] * len(more))
    assert (
        jobs.next(job, write(tmp_path / "after-gpt.csv", header, [row]), **flags)["spent"] == 0.05
    )


@pytest.fixture
def mixed(tmp_path):
    prices = "small=0.001,large=0.01,crowd=0.1,experts=2"
    return start(tmp_path, strategy="cascade", prices=prices, models="small,large")


def test_models_answer_by_file_and_people_get_only_what_they_dispute(mixed, tmp_path):
    assert Counter(row["crowd"] for row in rows_of(jobs.next(mixed)["batch"])) == {
        "small": 30,
        "large": 30,
    }
    right = [(f"t{n}", truth(f"t{n}"), "because") for n in range(30)]
    wrong = [(task, other(label), why) for task, label, why in right[:4]]
    small = write(tmp_path / "small-run1.csv", ("task", "prediction", "why"), wrong + right[4:])
    large = write(tmp_path / "out.csv", ("task", "label", "why"), right)
    with pytest.raises(
        crowdsim.InputError,
        match=r"'out' could belong to any of the crowds 'large', 'small'.*--crowd",
    ):
        jobs.next(mixed, large)
    assert jobs.next(mixed, small, wait=True)["round"] == 1
    second = jobs.next(mixed, large)
    assert second["spent"] == pytest.approx(0.33)
    assert {(row["task"], row["crowd"]) for row in rows_of(second["batch"])} == {
        (f"t{n}", "crowd") for n in range(4)
    }
    platform = Platform(tmp_path, {"ada": 1.0, "bo": 1.0})
    found = jobs.next(mixed, platform.export(platform.answers(second["batch"])))
    assert found["spent"] == pytest.approx(0.73)


def test_a_models_answers_can_be_in_before_they_are_asked_for(mixed, tmp_path):
    rows = [(f"t{n}", model, truth(f"t{n}")) for n in range(30) for model in ("small", "large")]
    found = jobs.next(mixed, write(tmp_path / "all.csv", ("task", "model", "label"), rows))
    assert (found["done"], found["round"]) == (True, 0)
    assert all(label == truth(task) for task, label in labels(mixed).items())


def test_a_file_with_no_worker_is_one_persons_and_never_silently_a_models(tmp_path):
    job = start(tmp_path, tasks=3, prices="gpt=0.002,crowd=0.05", models="gpt")
    jobs.next(job)
    rows = [(f"t{n}", "cat") for n in range(3)]
    for name, own in (("ann.csv", rows[:2]), ("ann (1).csv", rows)):
        found = jobs.next(job, write(tmp_path / name, ("task", "label"), own), wait=True)
    assert found["spent"] == pytest.approx(0.15)
    with pytest.raises(crowdsim.InputError, match="the work of 'ann'"):
        jobs.next(job, write(tmp_path / "ann.csv", ("task", "label"), [("t0", "dog")]))


def test_a_named_person_is_not_taken_for_the_model_that_was_asked(tmp_path):
    job = start(tmp_path, strategy="cascade", prices="gpt=0.002,crowd=0.05", models="gpt")
    jobs.next(job)
    with pytest.raises(
        crowdsim.InputError, match="'ann' could belong to any of the crowds 'crowd', 'gpt'"
    ):
        jobs.next(job, Platform(tmp_path).export([("t0", "ann", "cat")]))
