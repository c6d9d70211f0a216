"""A row is matched to its task only if the file is the job's own, and its rows are in order."""

import json

import polars as pl
import pytest

import crowdsim
from crowdsim import job as jobs
from fake_platform import LABELS, Platform, other, rows_of, start
from job_helpers import facts

MTURK = ("HITId", "WorkerId", "Input.task", "Input.text", "Answer.label")


@pytest.mark.parametrize(
    "header",
    [
        MTURK,
        ("n", "worker", "task", "text", "label"),
        ("n", "worker", "data.task", "data.text", "label"),
    ],
)
def test_another_jobs_export_is_refused(tmp_path, header):
    job, platform = start(tmp_path, tasks=20), Platform(tmp_path)
    answers = platform.answers(jobs.next(job)["batch"])
    before = facts(job)
    foreign = platform.export(
        [(t, w, t, f"tweet {t[1:]}", other(a)) for t, w, a in answers], header
    )
    with pytest.raises(crowdsim.InputError, match=r"line 2: .*'tweet \d+'.*'text \d+'.* 60 of 60"):
        jobs.next(job, foreign)
    assert facts(job) == before
    own = platform.export([(t, w, t, f"text {t[1:]}", a) for t, w, a in answers], header)
    assert jobs.next(job, own, dry_run=True)["new_answers"] == 60
    assert jobs.next(job, foreign, trust_ids=True)["new_answers"] == 60


def test_another_projects_label_studio_json_is_refused(tmp_path):
    job = start(tmp_path, tasks=1)
    result = [{"from_name": "pet", "type": "choices", "value": {"choices": ["cat"]}}]
    task = {"id": 5, "data": {"task": "t0", "text": "a tweet"}}
    task["annotations"] = [{"completed_by": 1, "result": result}]
    (export := tmp_path / "e.json").write_text(json.dumps([task]))
    with pytest.raises(crowdsim.InputError, match=r"'data.text' has 'a tweet'"):
        jobs.next(job, export)


def test_a_column_that_was_sorted_alone_is_noticed(tmp_path):
    job, platform = start(tmp_path), Platform(tmp_path)
    batch = rows_of(jobs.next(job)["batch"])
    tasks = sorted(row["task"] for row in batch)
    rows = [(task, row["text"], "ann", "cat") for task, row in zip(tasks, batch, strict=True)]
    with pytest.raises(crowdsim.InputError, match="rows may have slipped"):
        jobs.next(job, platform.export(rows, ("task", "text", "worker", "label")))


def test_an_input_column_is_compared_whatever_the_tasks_column_is_called(tmp_path):
    job, platform = start(tmp_path, tasks=1), Platform(tmp_path)
    rows = [("t0", "ann", "cat", "a tweet")]
    with pytest.raises(crowdsim.InputError, match="another job's file"):
        jobs.next(job, platform.export(rows, ("task", "worker", "label", "Input.text")))
    step = jobs.next(job, platform.export(rows, ("task", "worker", "label", "Input.review")))
    assert "'Input.review' was in no batch" in step["notes"][0]


def test_an_exports_own_comments_and_a_mended_typo_are_no_contradiction(tmp_path):
    ids, texts = list("abcd"), ["teh first one", "the second", "the third", "the fourth"]
    items = pl.DataFrame({"id": ids, "text": texts, "comment": texts})
    jobs.start(job := tmp_path / "j", items=items, id="id", strategy="cascade", options=LABELS)
    export = {"task": ids, "worker": "ann", "label": "cat", "comment": ["hard", "", "", ""]}
    export["text"] = ["the first one", *texts[1:]]
    assert jobs.next(job, pl.DataFrame(export))["new_answers"] == 4
