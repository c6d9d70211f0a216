"""An export's answers are found in any platform's layout, among the batch's own columns."""

import json

import polars as pl
import pytest

import crowdsim
from crowdsim import job as jobs
from fake_platform import LABELS, Platform, labels, rows_of, truth, write
from job_helpers import MTURK, TASKS, mturk


def test_an_items_own_status_rejects_no_answer(tmp_path):
    items = pl.DataFrame({"id": ["t0", "t1"], "status": ["rejected", "draft"]})
    jobs.start(job := tmp_path / "j", items=items, id="id", strategy="cascade", options=LABELS)
    rows = [(*row.values(), "ann", "cat") for row in rows_of(jobs.next(job)["batch"])]
    header = ("task", "answers_wanted", "crowd", "id", "status", "worker", "label")
    assert jobs.next(job, write(tmp_path / "e.csv", header, rows))["new_answers"] == 2


def toloka(answers):
    header = (
        "INPUT:task",
        "OUTPUT:pet",
        "OUTPUT:note",
        "ASSIGNMENT:task_id",
        "ASSIGNMENT:worker_id",
    )
    return header, [(t, a, "fine", f"x{t}", w) for t, w, a in answers]


def studio_csv(answers):
    header = ("annotation_id", "annotator", "id", "lead_time", "pet", "task", "label", "user")
    return header, [(n, w, 900 + n, 2, a, t, "cat", "ann") for n, (t, w, a) in enumerate(answers)]


def sheet(answers):
    header = ("task", "answers_wanted", "crowd", "id", "label", "user", "rater", "my verdict")
    return header, [(t.upper(), 3, "", t, "cat", "ann", w, a.title()) for t, w, a in answers]


def plain_sheet(answers):
    header, rows = sheet(answers)
    return header, [(row[0].lower(), *row[1:]) for row in rows]


def wide(answers):
    workers = sorted({worker for _, worker, _ in answers})
    cells = {(task, worker): label for task, worker, label in answers}
    tasks = dict.fromkeys(task for task, _, _ in answers)
    return ("task", *workers), [(t, *(cells.get((t, w), "") for w in workers)) for t in tasks]


def studio_json(answers):
    def annotation(worker, label):
        result = [{"from_name": "pet", "type": "choices", "value": {"choices": [label]}}]
        return {"completed_by": worker, "result": result}

    tasks = dict.fromkeys(task for task, _, _ in answers)
    return [
        {
            "id": number,
            "data": {"task": task, "label": "cat"},
            "annotations": [annotation(w, a) for t, w, a in answers if t == task],
        }
        for number, task in enumerate(tasks)
    ]


@pytest.mark.parametrize(
    "shape", [mturk, toloka, studio_csv, sheet, plain_sheet, wide, studio_json]
)
def test_an_export_is_matched_by_the_batchs_task_column(tmp_path, shape):
    items = pl.DataFrame({"id": [f"t{n}" for n in range(30)], "label": "cat", "user": "ann"})
    jobs.start(
        job := tmp_path / "j", items=items, id="id", strategy="fixed-overlap", options=LABELS
    )
    platform = Platform(tmp_path, {f"w{n}": 1.0 for n in range(5)})
    answers, path = platform.answers(jobs.next(job)["batch"]), tmp_path / "export"
    if shape is studio_json:
        path.write_text(json.dumps(shape(answers)))
    else:
        write(path, *shape(answers))
    found = jobs.next(job, path)
    assert (found["done"], found["new_answers"]) == (True, 90)
    assert all(label == truth(task) for task, label in labels(job).items())
    assert {one["worker"] for one in jobs.workers(job)["workers"]} == set(platform.accuracies)


def test_the_batch_itself_is_no_export(tmp_path):
    items = pl.DataFrame({"id": [f"t{n}" for n in range(30)], "label": "cat"})
    jobs.start(
        job := tmp_path / "j", items=items, id="id", strategy="fixed-overlap", options=LABELS
    )
    with pytest.raises(crowdsim.InputError, match="not clear where"):
        jobs.next(job, jobs.next(job)["batch"])


@pytest.mark.parametrize(
    ("odd", "named"), [(("t99", "w1", "cat"), "'t99'"), (("t1", "w99", "bird"), "'bird'")]
)
def test_an_unknown_task_or_label_is_refused_before_anything_is_recorded(out, odd, named):
    job, platform, answers = out
    files, before = (
        [platform.export(answers[:40]), platform.export([*answers[40:], odd])],
        (job / "journal.sqlite").read_bytes(),
    )
    with pytest.raises(crowdsim.InputError, match=named):
        jobs.next(job, *files)
    assert (job / "journal.sqlite").read_bytes() == before
    found = jobs.next(job, *files, skip_unknown=True)
    assert (found["new_answers"], found["left_out"]) == (90, {"unknown task or label": 1})


@pytest.mark.parametrize(
    "header",
    [
        ("task", "worker", "label", "first_impression"),
        ("Input.task", "WorkerId", "Answer.label", "Input.label", "HITId"),
    ],
)
def test_workers_who_agree_with_an_items_own_label_are_still_heard(tmp_path, header):
    items = pl.DataFrame({"id": ["t0", "t1"], "label": "cat"})
    jobs.start(
        job := tmp_path / "j", items=items, id="id", strategy="fixed-overlap", options=LABELS
    )
    rest = ("cat", "H") if "HITId" in header else ("dog",)
    rows = [(task, worker, "cat", *rest) for task in ("t0", "t1") for worker in "abc"]
    (read,) = jobs.next(job, write(tmp_path / "e.csv", header, rows))["read"]
    assert read["columns"]["label"] == header[2]


def test_a_batch_that_people_filled_in_is_an_export(out):
    job, platform, _ = out
    batch = rows_of(jobs.next(job)["batch"])
    rows = [(*row.values(), *[truth(row["task"])] * 3) for row in batch]
    assert (
        jobs.next(job, platform.export(rows, (*batch[0], "ann", "ben", "cy")))["new_answers"] == 90
    )


def test_the_batchs_own_columns_do_not_hide_the_answers(out):
    job, platform, _ = out
    batch = rows_of(jobs.next(job)["batch"])
    rows = [(900 + n, 7, "dog", *row.values()) for n, row in enumerate(batch)]
    export = platform.export(rows, ("_unit_id", "_worker_id", "animal", *batch[0]))
    assert jobs.next(job, export)["new_answers"] == 30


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


def test_a_status_is_heeded_without_the_platforms_other_columns(job, tmp_path):
    rows = [("t0", "ann", "cat", "Approved"), ("t1", "ann", "cat", "Rejected")]
    header = ("Input.task", "WorkerId", "label", "AssignmentStatus")
    assert jobs.next(job, write(tmp_path / "e.csv", header, rows))["spent"] == 1
