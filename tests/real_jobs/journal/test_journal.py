"""Nothing that was paid for is lost, whatever happens to the process or the job's folder."""

import errno
import json
import os
import shutil
import sqlite3
import subprocess
import sys

import pytest

import crowdsim
from crowdsim import job as jobs
from crowdsim.common.files import locked
from fake_platform import Platform, labels, rows_of, start
from helpers import ROOT, Log

#: Dies without warning at the Nth thing that it does to the journal or the folder.
KILLER = """
import os, signal, sqlite3, sys, crowdsim.job
left, connect = int(sys.argv[1]), sqlite3.connect
def tick(*_):
    global left
    left -= 1
    if not left:
        os.kill(os.getpid(), signal.SIGKILL)
def traced(*arguments, **keywords):
    database = connect(*arguments, **keywords)
    database.execute("PRAGMA cache_size = 0")
    database.set_trace_callback(lambda text: text[:6] in ("COMMIT", "BEGIN ") and tick())
    return database
def audited(event, arguments):
    if event in ("open", "os.rename", "os.mkdir") and str(arguments[0]).startswith(sys.argv[2]):
        tick()
sqlite3.connect = traced
for attempt in range(1, 100):
    if not os.fork():
        left, job = attempt, f"{sys.argv[2]}-{attempt}"
        __import__("shutil").copytree(sys.argv[2], job)
        sys.addaudithook(audited)
        crowdsim.job.next(job, sys.argv[3])
        os._exit(0)
    if not os.wait()[1]:
        break
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs fork and SIGKILL")
def test_after_a_kill_at_any_step_the_same_command_gives_the_same_batch(tmp_path):
    job, platform = start(tmp_path, tasks=200, strategy="bayes-guard", rounds=4), Platform(tmp_path)
    export = platform.export(platform.answers(jobs.next(job)["batch"]))
    subprocess.run([sys.executable, "-c", KILLER, "0", job, export], check=True)
    unharmed, killed = jobs.next(job, export), list(tmp_path.glob("job-*"))
    assert len(killed) > 8
    assert any((folder / "journal.sqlite-journal").exists() for folder in killed)
    for folder in killed:
        found = jobs.next(folder, export)
        assert (found["round"], found["spent"]) == (2, 400)
        assert rows_of(found["batch"]) == rows_of(unharmed["batch"])
        assert len(Log(folder / "events.jsonl")("assignment")) == 400


def test_there_is_one_writer_and_readers_need_not_wait(tmp_path):
    job = start(tmp_path)
    with locked(job):
        with pytest.raises(crowdsim.InputError, match="another crowdsim process"):
            jobs.next(job)
        assert jobs.status(job, report=False)["round"] == 0
    with pytest.raises(crowdsim.InputError, match="is a job already"):
        start(tmp_path)


def test_the_journal_is_append_only_and_versioned(tmp_path):
    job = start(tmp_path)
    Platform(tmp_path).play(job)
    database = sqlite3.connect(job / "journal.sqlite", isolation_level=None)
    for change in ("DELETE FROM answers", "UPDATE events SET kind = ''"):
        with pytest.raises(sqlite3.IntegrityError, match="append-only"):
            database.execute(change)
    database.execute("PRAGMA user_version = 99")
    database.close()
    with pytest.raises(crowdsim.InputError, match="needs a newer crowdsim"):
        jobs.status(job)
    (job / "journal.sqlite").write_bytes(b"something else" * 99)
    with pytest.raises(crowdsim.InputError, match="not a database"):
        jobs.next(job)


def test_assignments_are_logged_as_in_a_run(tmp_path):
    job, platform = start(tmp_path, strategy="adaptive-stopping", price=0.5), Platform(tmp_path)
    platform.play(job)
    log, run = Log(job / "events.jsonl"), Log(min(ROOT.glob("tests/stored/format-1/events/*")))
    lines = log("assignment")
    assert [(one["task"], one["worker"], one["label"]) for one in lines] == platform.given
    assert {(*one, one["paid"]) for one in lines} == {(*run("assignment")[0], 0.5)}
    assert {one["task"]: one["label"] for one in log("decision")} == labels(job)


@pytest.mark.parametrize("stored", sorted(ROOT.glob("tests/stored/job-*")), ids=lambda p: p.name)
def test_a_stored_job_opens_whole_and_goes_on(stored, tmp_path):
    job = shutil.copytree(stored, tmp_path / "job")
    then, found = json.loads((job / "status.json").read_text()), jobs.status(job, report=False)
    facts = ("round", "tasks", "gold", "answers", "spent", "held", "by_round", "by_crowd")
    assert {key: found[key] for key in facts} == {key: then[key] for key in facts}
    assert found["audit"]["checked"] == then["audit"]["checked"] > 0
    assert any(one["kept"] for one in jobs.workers(job)["workers"])
    shutil.rmtree(job / "batches")
    batch = jobs.next(job)["batch"]
    assert rows_of(batch) == rows_of(max((stored / "batches").iterdir()))
    platform = Platform(tmp_path, {f"new{n}": 0.9 for n in range(12)})
    after = jobs.next(job, platform.export(platform.answers(batch)))
    assert after["spent"] == pytest.approx(then["spent"] + 0.05 * len(platform.given))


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


def test_a_sync_tools_second_journal_is_pointed_out(tmp_path):
    job = start(tmp_path)
    shutil.copy(job / "journal.sqlite", job / "journal (conflicted copy).sqlite")
    with pytest.warns(UserWarning, match="two versions of the journal"):
        jobs.next(job)
