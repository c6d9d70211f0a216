"""`job undo` takes a mistake back, and can put it back again."""

import shutil
import sqlite3

import polars as pl
import pytest

import crowdsim
from crowdsim import job as jobs
from fake_platform import LABELS, Platform, labels, other, rows_of, start, write
from helpers import ROOT, Log
from job_helpers import facts


@pytest.mark.parametrize("strategy", ["fixed-overlap", "adaptive-stopping", "bayes-guard"])
def test_after_an_undo_the_job_goes_as_if_the_mistake_had_not_been_made(tmp_path, strategy):
    job, platform = start(tmp_path, strategy=strategy, budget=200), Platform(tmp_path)
    answers = platform.answers(jobs.next(job)["batch"])
    before, clean = facts(job), shutil.copytree(job, tmp_path / "clean")
    jobs.next(job, platform.export([(t, f"x{w}", other(a)) for t, w, a in answers[3:]]), budget=300)
    undone = jobs.undo(job)
    assert (undone["answers"], undone["spent"], undone["round"]) == (len(answers) - 3, 0, 1)
    assert facts(job) == before
    assert [path.name for path in (job / "batches").glob("*.csv")] == ["round-001.csv"]
    assert not Log(job / "events.jsonl")("assignment")
    export = platform.export(answers)
    mended, right = jobs.next(job, export), jobs.next(clean, export)
    assert facts(job) == facts(clean)
    assert mended["done"] or rows_of(mended["batch"]) == rows_of(right["batch"])
    with sqlite3.connect(job / "journal.sqlite") as database:
        assert (
            database.execute("SELECT count(*) FROM answers").fetchone()[0] == 2 * len(answers) - 3
        )


def test_undo_goes_back_step_by_step_and_redo_forward(tmp_path):
    job, platform = start(tmp_path, strategy="adaptive-stopping"), Platform(tmp_path)
    states, step = [facts(job)], jobs.next(job)
    for _ in range(2):
        states.append(facts(job))
        step = jobs.next(job, platform.export(platform.answers(step["batch"])))
    states.append(facts(job))
    batch = rows_of(step["batch"])
    for state in states[-2::-1]:
        jobs.undo(job)
        assert facts(job) == state
    with pytest.raises(crowdsim.InputError, match="nothing to undo"):
        jobs.undo(job)
    for state in states[1:]:
        found = jobs.undo(job, redo=True)
        assert facts(job) == state
    assert rows_of(found["batch"]) == batch
    with pytest.raises(crowdsim.InputError, match="nothing to redo"):
        jobs.undo(job, redo=True)


def test_a_batch_that_has_gone_out_can_keep_its_money(tmp_path):
    job, platform = start(tmp_path, strategy="adaptive-stopping"), Platform(tmp_path)
    second = jobs.next(job, platform.export(platform.answers(jobs.next(job)["batch"])))
    assert jobs.undo(job, keep_batch=True)["batch"] == second["batch"]
    assert [jobs.next(job)[key] for key in ("round", "spent", "held")] == [2, 0, 60]


def test_a_mistake_in_a_job_of_the_first_format_can_be_undone(invoke, tmp_path):
    """It took in another job's export, and its batch has no keys."""
    job = shutil.copytree(ROOT / "tests/stored/mistaken-job-1", tmp_path / "job")
    assert set(labels(job).values()) == {"dog"}
    assert "Took back what came of 'wrong.csv': 4 answers" in invoke("job", "undo", job)[1]
    batch = rows_of(job / "batches/round-001.csv")
    rows = [(float(row["task"]), row["text"], "ann", LABELS[len(row["task"]) % 2]) for row in batch]
    found = jobs.next(job, write(tmp_path / "e.csv", ("task", "text", "worker", "label"), rows))
    assert (found["done"], found["spent"], found["unasked"]) == (True, 4, 0)
    assert labels(job) == {"1.1": "dog", "1.2": "dog", "1.10": "cat", "1.20": "cat"}


def test_a_batch_cannot_be_kept_without_its_items(tmp_path):
    Platform(tmp_path).play(job := start(tmp_path))
    jobs.change(job, items=pl.DataFrame({"id": "t99", "text": "more"}))
    jobs.next(job)
    with pytest.raises(crowdsim.InputError, match="nothing was undone"):
        jobs.undo(job, keep_batch=True)
