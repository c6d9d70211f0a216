"""Each answer counts once, as it stands after any correction or rejection."""

import os

import pytest

from crowdsim import job as jobs
from fake_platform import Platform, labels, other, start, truth, write
from job_helpers import MTURK, STUDIO, TASKS, mturk, workers


def test_answers_nobody_asked_for_are_paid_and_count(tmp_path):
    job = start(tmp_path, tasks=2, params={"overlap": 1})
    jobs.next(job)
    answers = [("t0", "a", "dog"), ("t0", "b", "cat"), ("t0", "c", "cat"), ("t1", "a", "dog")]
    found = jobs.next(job, Platform(tmp_path).export(answers))
    assert (found["spent"], found["unasked"]) == (4, 2)
    assert [(row["label"], row["answers"]) for row in jobs.labels(job)["labels"]] == [
        ("cat", 3),
        ("dog", 1),
    ]


def test_a_workers_second_answer_is_paid_but_is_no_second_vote(tmp_path):
    job, platform = start(tmp_path, tasks=1, params={"overlap": 2}), Platform(tmp_path)
    jobs.next(job)
    header, rows = mturk([("t0", "a", "cat"), ("t0", "a", "cat")])
    found = jobs.next(job, export := platform.export(rows, header))
    assert (found["spent"], found["second_answers"], found["requests"]) == (2, 1, 1)
    assert jobs.next(job, export)["repeated"]
    assert jobs.labels(job)["labels"][0]["answers"] == 1


def counts(job):
    return [row["answers"] for row in jobs.labels(job)["labels"]]


@pytest.fixture(params=["with ids", "without"])
def reviewed(request, tmp_path):
    """Makes an export in which ann is right, and bo is wrong and has this status."""
    platform = Platform(tmp_path)

    def export(status, more=()):
        rows = [(t, "ann", truth(t), "Submitted") for t in TASKS]
        rows += [(t, "bo", other(truth(t)), status) for t in TASKS] + list(more)
        if request.param == "without":
            return platform.export(rows, ("task", "worker", "label", "status"))
        return platform.export([(t, t + w, w, own, t, a) for t, w, a, own in rows], MTURK)

    return export


def test_a_later_rejection_takes_back_the_vote_and_the_cost(invoke, job, reviewed):
    first = reviewed("Submitted")
    assert jobs.next(job, first)["done"]
    printed = invoke("job", "next", job, reviewed("Rejected"))[1]
    assert "The rejection of 10 earlier answers" in printed
    step = jobs.next(job, first)
    assert (step["spent"], step["requests"], step["left_out"]["outdated"]) == (10, 10, 10)
    assert (counts(job), workers(job)) == ([1] * 10, {"ann": 10})
    assert labels(job) == {task: truth(task) for task in TASKS}
    assert jobs.status(job, report=False)["answers"] == 10


@pytest.mark.parametrize("first", ["Submitted", "Rejected"])
def test_only_an_approval_lifts_a_rejection(job, reviewed, first):
    jobs.next(job, reviewed(first))
    jobs.next(job, reviewed("Rejected"))
    step = jobs.next(job, reviewed("", [("t0", "cy", "cat", "")]), wait=True)
    assert (step["spent"], step["left_out"]["rejected before"]) == (11, 10)
    assert jobs.next(job, reviewed("Approved"))["spent"] == 21
    assert counts(job) == [3] + [2] * 9


def test_rejecting_old_answers_does_not_end_the_round_that_is_out(tmp_path):
    job, platform = start(tmp_path, strategy="adaptive-stopping"), Platform(tmp_path)
    answers = platform.answers(jobs.next(job)["batch"])
    jobs.next(job, platform.export(answers))
    rows = [(*one, "rejected") for one in answers[:20]]
    step = jobs.next(job, platform.export(rows, ("task", "worker", "label", "status")))
    assert (step["round"], step["repeated"], step["spent"]) == (2, True, 10)


def saved_at(second, path):
    os.utime(path, (second, second))
    return path


@pytest.mark.parametrize("order", [(0, 1), (1, 0), (0, 1, 0)])
@pytest.mark.parametrize("has_ids", [True, False])
def test_of_two_versions_of_an_answer_the_one_saved_later_counts(job, tmp_path, order, has_ids):
    def export(version):
        given = [(n, task, "dog" if n < version else "cat") for n, task in enumerate(TASKS)]
        rows = [(n, "ann", n, 2, a, t) if has_ids else (t, "ann", a) for n, t, a in given]
        header = STUDIO if has_ids else ("task", "worker", "label")
        return saved_at(version + 1, write(tmp_path / f"{version}.csv", header, rows))

    for version in order:
        step = jobs.next(job, export(version))
    assert (step["spent"], labels(job)["t0"], counts(job)) == (10, "dog", [1] * 10)


def test_a_second_try_in_a_later_batch_is_no_correction(job, tmp_path):
    platform = Platform(tmp_path)
    jobs.next(job, platform.export([(task, "ann", "cat") for task in TASKS[:5]]))
    step = jobs.next(job, platform.export([(task, "ann", "dog") for task in TASKS[4:]]))
    assert (step["new_answers"], labels(job)["t4"]) == (5, "cat")


def test_a_copy_of_an_old_export_takes_an_answer_back_only_when_told_to(job, reviewed, tmp_path):
    files = [reviewed(status) for status in ("Approved", "Rejected", "Approved")]
    assert [jobs.next(job, file)["spent"] for file in files] == [20, 10, 10]
    assert jobs.next(job, files[-1], latest=True)["spent"] == 20
    platform = Platform(tmp_path)
    for label in ("cat", "dog", "cat"):
        step = jobs.next(job, last := platform.export([("t0", "cy", label)]))
    assert step["left_out"] == {"outdated": 1}
    assert jobs.next(job, last, latest=True)["revised"] == {"corrected": 1}
