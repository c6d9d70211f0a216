"""One person stays one worker under any name, and two people are never merged."""

import json

import pytest

import crowdsim
from crowdsim import job as jobs
from fake_platform import Platform, labels, other, truth, write
from job_helpers import STUDIO, TASKS, workers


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


def test_a_crowd_that_agrees_is_not_called_a_copy(job, tmp_path):
    platform = Platform(tmp_path)
    for names in ("ab", "cdefg"):
        step = jobs.next(job, platform.export([(t, w, truth(t)) for t in TASKS for w in names]))
    assert step["notes"] == []


def test_one_persons_files_of_two_days_are_one_worker(job, tmp_path):
    for day, task in enumerate(TASKS[:2], 1):
        jobs.next(
            job, write(tmp_path / f"ann-2026-01-0{day}.csv", ("task", "label"), [(task, "cat")])
        )
    assert list(workers(job).values()) == [2]
