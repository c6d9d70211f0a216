"""`job next` ends a round when it is over, and asks again for what is missing."""

import json
from collections import Counter

import pytest

from crowdsim import job as jobs
from fake_platform import Platform, labels, rows_of, start, write


def test_a_dry_run_says_what_a_real_one_does_and_touches_nothing(invoke, tmp_path):
    job, platform = start(tmp_path, strategy="adaptive-stopping"), Platform(tmp_path)
    export = platform.export(platform.answers(jobs.next(job)["batch"]))
    files = {path: path.read_bytes() for path in job.rglob("*") if path.is_file()}
    dry = jobs.next(job, export, dry_run=True, budget=99)
    assert "nothing is recorded" in invoke("job", "next", job, export, "--dry-run")[1]
    assert files == {path: path.read_bytes() for path in job.rglob("*") if path.is_file()}
    assert dry == {**jobs.next(job, export, budget=99), "dry_run": True, "batch": None}


@pytest.mark.parametrize("limit", [{"budget": 90}, {"rounds": 1}])
def test_a_first_few_answers_do_not_end_a_job(invoke, tmp_path, limit):
    job, platform = start(tmp_path, **limit), Platform(tmp_path)
    answers = platform.answers(jobs.next(job)["batch"])
    printed = invoke("job", "next", job, platform.export(answers[:1]))[1]
    assert "still waiting for 89 of its 90 answers" in printed
    assert not jobs.status(job, report=False)["done"]
    assert jobs.next(job, platform.export(answers))["ended"] == "done"


def test_a_finished_job_reserves_nothing_and_names_what_it_lacks(invoke, tmp_path):
    job, platform = start(tmp_path, strategy="bayes-guard", rounds=1), Platform(tmp_path)
    answers = platform.answers(jobs.next(job)["batch"])
    export = platform.export([one for one in answers if one[0] != "t0"])
    assert "no answer that counts for 1 task." in invoke("job", "next", job, export)[1]
    assert jobs.status(job, report=False)["held"] == 0
    assert "reserved" not in invoke("job", "status", job, "--no-report")[1]


def test_the_commands_take_a_job_from_items_to_labels(invoke, tmp_path):
    write("items.csv", ("id", "text"), [(f"t{n}", f"text {n}") for n in range(20)])
    flags = ("--strategy", "fixed-overlap", "--param", "overlap=5")
    flags += ("--options", "cat,dog", "--price", 0.1)
    assert invoke("job", "start", "j", "--items", "items.csv", "--id", "id", *flags)[0] == 0
    first = json.loads(invoke("job", "next", "j", "--json")[1])
    assert [first[key] for key in ("round", "done", "requests", "spent")] == [1, False, 100, 0]
    assert list(rows_of(first["batch"])[0]) == ["task", "answers_wanted", "crowd", "id", "text"]
    platform = Platform(tmp_path)
    export = platform.export(platform.answers(first["batch"]))
    last = json.loads(invoke("job", "next", "j", export, "--json")[1])
    assert [last[key] for key in ("done", "batch", "requests", "spent")] == [True, None, 0, 10]
    assert invoke("job", "labels", "j", "-o", "labels.csv")[0] == 0
    for row in rows_of("labels.csv"):
        votes = Counter(label for task, _, label in platform.given if task == row["task"])
        assert (row["label"], row["answers"]) == (votes.most_common(1)[0][0], "5")
        assert 0 <= float(row["confidence"]) <= 1


def test_running_it_twice_spends_no_round(tmp_path):
    job, platform = start(tmp_path, strategy="adaptive-stopping", rounds=9), Platform(tmp_path)
    first = jobs.next(job)
    assert jobs.next(job) == {**first, "repeated": True}
    for export in (platform.export(platform.answers(first["batch"])), platform.export([])):
        once, twice = jobs.next(job, export), jobs.next(job, export)
        assert (once["repeated"], twice["repeated"]) == (False, True)
        assert all(once[key] == twice[key] for key in ("round", "batch", "requests", "held"))
    assert [jobs.next(job, closed=3)["round"] for _ in range(2)] == [4, 4]


def test_what_did_not_come_back_is_asked_again_and_a_late_answer_counts(out):
    job, platform, answers = out
    second = jobs.next(job, platform.export(answers[10:]))
    wanted = {row["task"]: int(row["answers_wanted"]) for row in rows_of(second["batch"])}
    assert wanted == Counter(task for task, _, _ in answers[:10])
    again = platform.answers(second["batch"])
    assert jobs.next(job, platform.export(answers))["done"]
    after = jobs.next(job, platform.export(again))
    assert (after["done"], after["spent"], after["held"], after["unasked"]) == (True, 100, 0, 0)


def test_a_request_that_never_comes_back_is_given_up(out):
    job, platform, answers = out
    steps = [jobs.next(job, platform.export(answers[1:]))]
    while not steps[-1]["done"]:
        steps.append(jobs.next(job, platform.export([])))
    assert (steps[-1]["round"], steps[-1]["given_up"]) == (4, 1)
    assert all(labels(job).values())


def test_a_straggler_from_the_round_before_does_not_end_this_one(tmp_path):
    job, platform = start(tmp_path, strategy="adaptive-stopping", rounds=2), Platform(tmp_path)
    first = platform.answers(jobs.next(job)["batch"])
    second = jobs.next(job, platform.export(first[1:]))
    late = jobs.next(job, platform.export(first))
    assert (late["new_answers"], late["repeated"], late["batch"]) == (1, True, second["batch"])
