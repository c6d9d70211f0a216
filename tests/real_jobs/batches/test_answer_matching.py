"""Each answer counts once, as it now stands."""

import json
import os

import pytest

import crowdsim
from crowdsim import job as jobs
from fake_platform import Platform, labels, other, rows_of, start, truth, write

TASKS = [f"t{n}" for n in range(10)]
MTURK = ("HITId", "AssignmentId", "WorkerId", "AssignmentStatus", "Input.task", "Answer.label")
STUDIO = ("annotation_id", "annotator", "id", "lead_time", "pet", "task")


def counts(job):
    return [row["answers"] for row in jobs.labels(job)["labels"]]


def workers(job):
    return {one["worker"]: one["answers"] for one in jobs.workers(job)["workers"]}


def saved_at(second, path):
    os.utime(path, (second, second))
    return path


@pytest.fixture
def job(tmp_path):
    jobs.next(job := start(tmp_path, tasks=10, params={"overlap": 2}))
    return job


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


def sheet(folder, name, wrong=()):
    rows = [(task, other(truth(task)) if task in wrong else truth(task)) for task in TASKS]
    return write(folder / f"{name}.csv", ("task", "label"), rows)


@pytest.mark.parametrize("at_once", [True, False])
def test_copies_of_one_persons_file_are_one_worker(job, tmp_path, at_once):
    names = ("ann", "ann-final", "ann copy", "Copy of ann", "ann_v2", "Ann (2)", "ann 2026-01-05")
    files = [sheet(tmp_path, name) for name in names]
    for some in [files] if at_once else [[file] for file in files]:
        step = jobs.next(job, some)
    assert (step["spent"], workers(job)) == (10, {"ann": 10})


def test_a_final_file_corrects_the_first(job, tmp_path):
    files = [sheet(tmp_path, "ann"), sheet(tmp_path, "ann-final", wrong=["t0"])]
    assert jobs.next(job, files[::-1])["revised"] == {"corrected": 1}
    assert jobs.next(job, files[0])["left_out"] == {"already in": 9, "outdated": 1}
    assert labels(job)["t0"] == "dog"


@pytest.mark.parametrize(
    ("first", "second"),
    [("ann", "ann-marie"), ("ann", "ann2"), ("ann", "ann copy"), ("labels", "labels-final")],
)
@pytest.mark.parametrize(("is_same", "spent"), [(True, 10), (False, 20)])
def test_a_file_that_may_be_anybodys_needs_a_name(job, tmp_path, first, second, is_same, spent):
    jobs.next(job, sheet(tmp_path, first))
    with pytest.raises(crowdsim.InputError, match="--by NAME"):
        jobs.next(job, file := sheet(tmp_path, second, wrong=["t0"]))
    assert jobs.next(job, file, by=first if is_same else "bo")["spent"] == spent


def test_numbered_files_are_several_people_and_a_twin_is_pointed_out(job, tmp_path):
    jobs.next(job, sheet(tmp_path, "rater-1"))
    (note,) = jobs.next(job, sheet(tmp_path, "rater-2"))["notes"]
    assert "'rater-2' gave the same label as 'rater-1' to all 10" in note
    assert workers(job) == {"rater-1": 10, "rater-2": 10}


def studio(folder, kind, annotations):
    """`annotations` are (id, task, person's number, seconds, label)."""
    if kind != "json":
        name = {"number": "{}", "email": "person{}@example.org"}[kind].format
        rows = [(n, name(who), 50 + int(t[1:]), s, a, t) for n, t, who, s, a in annotations]
        return write(folder / f"{kind}.csv", STUDIO, rows)
    tasks = {task: [] for _, task, *_ in annotations}
    for number, task, who, seconds, label in annotations:
        result = [{"from_name": "pet", "type": "choices", "value": {"choices": [label]}}]
        tasks[task].append(
            {"id": number, "completed_by": who, "lead_time": seconds, "result": result}
        )
    records = [{"id": t[1:], "data": {"task": t}, "annotations": own} for t, own in tasks.items()]
    (folder / "export.json").write_text(json.dumps(records))
    return folder / "export.json"


@pytest.mark.parametrize(
    ("one", "two"), [("number", "email"), ("email", "number"), ("json", "email"), ("email", "json")]
)
def test_an_annotation_counts_once_however_its_author_is_named(job, tmp_path, one, two):
    made = [(n + 1, TASKS[n // 2], 1 + n % 2, 3.5 + n, "cat") for n in range(20)]
    jobs.next(job, studio(tmp_path, one, made[:8]))
    assert jobs.next(job, studio(tmp_path, two, made[:14]))["new_answers"] == 6
    assert jobs.next(job, studio(tmp_path, two, made[14:]))["spent"] == 20
    assert list(workers(job).values()) == [10, 10]


def test_separate_installs_with_the_same_ids_are_separate_people(job, tmp_path):
    def made(who, slowness):
        return [(n + 1, task, who, slowness + n, "cat") for n, task in enumerate(TASKS)]

    jobs.next(job, studio(tmp_path, "number", made(1, 2.5)))
    assert jobs.next(job, studio(tmp_path, "email", made(2, 4.25)))["spent"] == 20
    with pytest.raises(crowdsim.InputError, match="somebody else's copy of the tool"):
        jobs.next(job, third := studio(tmp_path, "json", made(1, 7.5)))
    assert jobs.next(job, third, by="cy")["spent"] == 30


def test_a_workers_name_survives_capitals_and_lost_zeros(job, tmp_path):
    platform = Platform(tmp_path)
    for names in (("007", "Ann"), ("7", "ann")):
        jobs.next(job, platform.export([(task, name, "cat") for task in TASKS for name in names]))
    assert workers(job) == {"007": 10, "Ann": 10}
    with pytest.raises(crowdsim.InputError, match="may stand for several people"):
        jobs.next(job, platform.export([("t0", "1.23457E+18", "cat")]))


@pytest.mark.parametrize("shape", ["long", "own sheet", "batch", "mturk", "json"])
def test_an_export_with_no_label_filled_in_ends_no_round(job, tmp_path, shape):
    batch, path = rows_of(job / "batches/round-001.csv"), tmp_path / "ann.csv"
    if shape == "json":
        path.write_text(
            json.dumps(
                [
                    {
                        "id": 1,
                        "data": {"task": "t0"},
                        "annotations": [{"completed_by": 1, "result": []}],
                    }
                ]
            )
        )
    else:
        header, rows = {
            "long": (("task", "worker", "label"), [(task, "ann", "") for task in TASKS]),
            "own sheet": (("task", "label"), [(task, "") for task in TASKS]),
            "batch": ((*batch[0], "label"), [(*row.values(), "") for row in batch]),
            "mturk": (MTURK, [(t, t, "ann", "Submitted", t, "") for t in TASKS]),
        }[shape]
        write(path, header, rows)
    step = jobs.next(job, path)
    assert (step["round"], step["repeated"]) == (1, True)
    assert "has no label filled in" in step["notes"][-1]


@pytest.mark.parametrize(
    ("first", "second"),
    [("gpt-v3", "gpt-v4"), ("gpt-2024-05-13", "gpt-2024-08-06"), ("gpt-4o", "gpt-4o-mini")],
)
def test_like_names_with_unlike_answers_are_two_workers(job, tmp_path, first, second):
    step = jobs.next(job, sheet(tmp_path, first), sheet(tmp_path, second, wrong=TASKS[:3]))
    assert (workers(job), "--by NAME" in step["notes"][0]) == ({first: 10, second: 10}, True)


@pytest.mark.parametrize("first", ["pets", "pets_final"])
def test_a_final_file_in_another_folder_may_be_somebody_elses(job, tmp_path, first):
    for name in ("ann", "bo"):
        (tmp_path / name).mkdir()
    files = [sheet(tmp_path / "ann", first), sheet(tmp_path / "bo", "pets_final", wrong=["t0"])]
    with pytest.raises(crowdsim.InputError, match="--by NAME"):
        jobs.next(job, files)


@pytest.mark.parametrize(
    ("names", "seconds", "differing"),
    [(("1", "bo@example.org"), "", 3), (("ann", "bo"), 10, 0), (("007", "7"), "", 3)],
)
def test_row_numbers_as_ids_merge_nobody(job, tmp_path, names, seconds, differing):
    header = ("annotation_id", "worker", "task", "label", "seconds")
    for name, dogs in zip(names, (0, differing), strict=True):
        rows = [(n, name, t, "dog" if n < dogs else "cat", seconds) for n, t in enumerate(TASKS)]
        jobs.next(job, write(tmp_path / f"{dogs}.csv", header, rows))
    assert workers(job) == dict.fromkeys(names, 10)


def test_a_copy_of_an_old_export_takes_an_answer_back_only_when_told_to(job, reviewed, tmp_path):
    files = [reviewed(status) for status in ("Approved", "Rejected", "Approved")]
    assert [jobs.next(job, file)["spent"] for file in files] == [20, 10, 10]
    assert jobs.next(job, files[-1], latest=True)["spent"] == 20
    platform = Platform(tmp_path)
    for label in ("cat", "dog", "cat"):
        step = jobs.next(job, last := platform.export([("t0", "cy", label)]))
    assert step["left_out"] == {"outdated": 1}
    assert jobs.next(job, last, latest=True)["revised"] == {"corrected": 1}


def test_a_crowd_that_agrees_is_not_called_a_copy(job, tmp_path):
    platform = Platform(tmp_path)
    for names in ("ab", "cdefg"):
        step = jobs.next(job, platform.export([(t, w, truth(t)) for t in TASKS for w in names]))
    assert step["notes"] == []


def test_a_status_is_heeded_without_the_platforms_other_columns(job, tmp_path):
    rows = [("t0", "ann", "cat", "Approved"), ("t1", "ann", "cat", "Rejected")]
    header = ("Input.task", "WorkerId", "label", "AssignmentStatus")
    assert jobs.next(job, write(tmp_path / "e.csv", header, rows))["spent"] == 1


def test_one_persons_files_of_two_days_are_one_worker(job, tmp_path):
    for day, task in enumerate(TASKS[:2], 1):
        jobs.next(
            job, write(tmp_path / f"ann-2026-01-0{day}.csv", ("task", "label"), [(task, "cat")])
        )
    assert list(workers(job).values()) == [2]
