"""A batch's file keeps the items' text, and stays in step with the journal."""

import shutil

import polars as pl
import pytest

from crowdsim import job as jobs
from fake_platform import LABELS, Platform, labels, rows_of, start, write


@pytest.mark.parametrize("is_same_export", [True, False])
def test_after_a_restored_backup_the_named_batch_is_the_journals(tmp_path, is_same_export):
    job, platform = start(tmp_path, strategy="bayes-guard"), Platform(tmp_path)
    answers = platform.answers(jobs.next(job)["batch"])
    shutil.copy(job / "journal.sqlite", tmp_path / "backup")
    stale = rows_of(jobs.next(job, platform.export(answers))["batch"])
    shutil.copy(tmp_path / "backup", job / "journal.sqlite")
    step = jobs.next(job, platform.export(answers if is_same_export else answers[20:]))
    assert sum(int(row["answers_wanted"]) for row in rows_of(step["batch"])) == step["requests"]
    if is_same_export:
        assert (rows_of(step["batch"]), step["notes"]) == (stale, [])
    else:
        assert rows_of(job / "batches/withdrawn/round-002.csv") == stale
        assert "backup" in step["notes"][0]


def test_a_batch_is_kept_if_it_is_being_filled_in_and_replaced_if_it_is_another(tmp_path):
    batch = rows_of(path := jobs.next(job := start(tmp_path))["batch"])
    write(path, (*batch[0], "label"), [(*row.values(), "cat") for row in reversed(batch)])
    assert rows_of(jobs.next(job)["batch"])[0]["label"] == "cat"
    write(path, (*batch[0], "label"), [(*row.values(), "cat") for row in batch[5:]])
    assert jobs.next(job)["notes"] == []
    write(path, batch[0], [row.values() for row in batch[5:]])
    write(job / "batches/round-002.csv", batch[0], [])
    assert rows_of(jobs.next(job)["batch"]) == batch
    assert len(list(job.glob("batches/withdrawn/*"))) == 2


def test_users_text_stays_text_there_and_back(tmp_path):
    ids = ["=1+1", "007", "7", "a,b", "A,B", "<b>x</b>"]
    items = write(
        tmp_path / "i.csv", ("Task", "crowd", "text"), [(t, "x", "@SUM(1)\n#N/A") for t in ids]
    )
    jobs.start(
        job := tmp_path / "j", items=items, id="task", strategy="fixed-overlap", options="+,-"
    )
    batch = rows_of(jobs.next(job)["batch"])
    assert list(batch[0]) == ["task", "answers_wanted", "crowd", "item_crowd", "text", "task_key"]
    assert not any(cell[:1] in ("=", "@") for row in batch for cell in row.values())
    answers = [
        (row["task"], worker, label)
        for row in batch
        for worker, label in zip("abc", "+-+", strict=True)
    ]
    assert jobs.next(job, Platform(tmp_path).export(answers))["done"]
    assert labels(job) == dict.fromkeys(ids, "+")


def test_verbatim_cells_get_no_apostrophe(tmp_path):
    items, job = pl.DataFrame({"id": "-a", "text": "@you"}), tmp_path / "j"
    jobs.start(job, items=items, id="id", strategy="cascade", options=LABELS, verbatim=True)
    assert [(row["task"], row["text"]) for row in rows_of(jobs.next(job)["batch"])] == [
        ("-a", "@you")
    ]
