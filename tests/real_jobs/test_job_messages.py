"""What a job prints is true, also when its folder has been restored, damaged or locked."""

import errno
import fcntl
import os
import shutil
import sqlite3
import sys

import pytest

from crowdsim import job as jobs
from crowdsim.common.files import LOCK, locked
from fake_platform import Platform, rows_of, start, truth, write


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


@pytest.mark.parametrize("limit", [{"budget": 90}, {"rounds": 1}])
def test_a_first_few_answers_do_not_end_a_job(invoke, tmp_path, limit):
    job, platform = start(tmp_path, **limit), Platform(tmp_path)
    answers = platform.answers(jobs.next(job)["batch"])
    printed = invoke("job", "next", job, platform.export(answers[:1]))[1]
    assert "still waiting for 89 of its 90 answers" in printed
    assert not jobs.status(job, report=False)["done"]
    assert jobs.next(job, platform.export(answers))["ended"] == "done"


def test_money_that_is_only_reserved_is_not_called_gone(invoke, tmp_path):
    job, platform = start(tmp_path, budget=90), Platform(tmp_path)
    answers = platform.answers(jobs.next(job)["batch"])
    for command in (("next", job, platform.export(answers[10:])), ("status", job, "--no-report")):
        assert "the rest of the budget is reserved for 10 answers" in invoke("job", *command)[1]
    assert jobs.next(job, platform.export(answers))["ended"] == "done"


def test_a_finished_job_reserves_nothing_and_names_what_it_lacks(invoke, tmp_path):
    job, platform = start(tmp_path, strategy="bayes-guard", rounds=1), Platform(tmp_path)
    answers = platform.answers(jobs.next(job)["batch"])
    export = platform.export([one for one in answers if one[0] != "t0"])
    assert "no answer that counts for 1 task." in invoke("job", "next", job, export)[1]
    assert jobs.status(job, report=False)["held"] == 0
    assert "reserved" not in invoke("job", "status", job, "--no-report")[1]


def test_a_crowd_that_is_first_asked_in_a_later_round_is_not_new(tmp_path):
    settings = {"prices": "gpt=0.01,llama=0.01,experts=2", "models": "gpt,llama"}
    job = start(tmp_path, strategy="cascade", admission={"wait": 3600}, **settings)
    platform = Platform(tmp_path, {"eve": 1.0})
    jobs.next(job)
    rows = [
        (f"t{n}", m, truth(f"t{n + (m == 'gpt' and n < 4)}"))
        for n in range(30)
        for m in ("gpt", "llama")
    ]
    second = jobs.next(job, platform.export(rows))
    third = jobs.next(job, platform.export(platform.answers(second["batch"])[1:]))
    assert (second["round"], third["round"], third["held_back"]) == (2, 3, [])
    late = [(row["task"], "newcomer", "cat") for row in rows_of(third["batch"])]
    assert jobs.next(job, platform.export(late))["held_back"] == ["newcomer"]


@pytest.mark.parametrize(
    "damage",
    [
        "answers SET label = 'cxt'",
        "answers SET task = 'x'",
        "answers SET worker = 'x'",
        "answers SET seconds = 'x'",
        "requests SET task = 'x'",
        "requests SET crowd = 'x'",
        "requests SET answers = NULL",
        "items SET cells = '[1'",
        "items SET cells = '[]'",
        "events SET at = NULL",
        "events SET details = '[]'",
    ],
)
def test_a_damaged_journal_is_called_so(invoke, tmp_path, damage):
    job = start(tmp_path, tasks=3)
    Platform(tmp_path).play(job)
    database = sqlite3.connect(job / "journal.sqlite", isolation_level=None)
    database.execute(f"DROP TRIGGER {damage.split()[0]}_update")
    database.execute(f"UPDATE {damage}")
    database.close()
    status, _, said = invoke("job", "audit", job)
    assert (status, "is damaged" in said, "backup" in said) == (2, True, True)


def test_a_read_only_folder_can_be_looked_at_and_refuses_changes(invoke, tmp_path):
    job, platform = start(tmp_path), Platform(tmp_path)
    export = platform.export(platform.answers(jobs.next(job)["batch"]))
    is_read_only = [True]

    # File permissions do not hold for root, whom tests may run as.
    def refuse(event, arguments):
        is_write = event == "open" and is_read_only and arguments[2] & (os.O_WRONLY | os.O_RDWR)
        if is_write and str(arguments[0]).startswith(str(job)):
            raise OSError(errno.EROFS, os.strerror(errno.EROFS), str(arguments[0]))

    sys.addaudithook(refuse)
    try:
        status, printed, warned = invoke("job", "status", job)
        assert (status, "Round 1" in printed, "Read-only" in warned) == (0, True, True)
        assert invoke("job", "next", job, export, "--dry-run")[0] == 0
        for command in (("next", job, export), ("undo", job), ("change", job, "--budget", 5)):
            status, _, said = invoke("job", *command)
            assert (status, "cannot be written" in said) == (2, True)
    finally:
        is_read_only.clear()


def test_a_command_that_waits_at_the_locks_file_still_keeps_the_next_one_out(tmp_path):
    with locked(tmp_path):
        waiting = (tmp_path / LOCK).open()
    with waiting:
        fcntl.flock(waiting, fcntl.LOCK_EX | fcntl.LOCK_NB)
        with pytest.raises(ValueError, match="another crowdsim process"), locked(tmp_path):
            pass


def test_a_lock_on_a_file_that_was_just_removed_is_no_lock(tmp_path, monkeypatch):
    flock = fcntl.flock

    def too_late(descriptor, operation):
        monkeypatch.undo()
        (tmp_path / LOCK).unlink()
        flock(descriptor, operation)

    monkeypatch.setattr(fcntl, "flock", too_late)
    with pytest.raises(ValueError, match="another crowdsim process"), locked(tmp_path):
        pass


def test_a_sync_tools_second_journal_is_pointed_out(tmp_path):
    job = start(tmp_path)
    shutil.copy(job / "journal.sqlite", job / "journal (conflicted copy).sqlite")
    with pytest.warns(UserWarning, match="two versions of the journal"):
        jobs.next(job)
