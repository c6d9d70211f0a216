"""Nothing that was paid for is lost, whatever happens to the process or the plugin."""

import json
import re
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

TUTORIAL = re.search(
    r"```python\n(.*?)```", (ROOT / "docs/tutorials/strategy.md").read_text(), re.S
)[1]


def with_plugin(folder, text=TUTORIAL, **settings):
    (folder / "lead_of.py").write_text(text)
    return start(folder, strategy=str(folder / "lead_of.py"), **settings)


def test_the_tutorials_strategy_runs_a_job_unchanged(tmp_path):
    job, platform = with_plugin(tmp_path, params={"lead": 2}), Platform(tmp_path)
    platform.play(job)
    (tmp_path / "lead_of.py").unlink()  # The journal has a copy.
    for task, label in labels(job).items():
        votes = [1 if own == label else -1 for name, _, own in platform.given if name == task]
        assert sum(votes) == 2
        assert all(abs(sum(votes[:count])) < 2 for count in range(len(votes)))


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("len(desk.online)", "reads who is online"),
        ("desk.ask((answer.task + 1) % 30, worker=answer.worker)", "asks one particular worker"),
    ],
)
def test_a_need_that_shows_only_later_is_refused_at_the_start(tmp_path, line, cause):
    with pytest.raises(crowdsim.InputError, match=cause):
        with_plugin(tmp_path, f"{TUTORIAL}        {line}\n")


@pytest.mark.filterwarnings("ignore:.*has changed since")
def test_an_edited_plugin_still_takes_in_every_paid_answer(tmp_path):
    job, platform = with_plugin(tmp_path), Platform(tmp_path)
    step = jobs.next(job)
    for _ in range(2):
        step = jobs.next(job, platform.export(platform.answers(step["batch"])))
    export = platform.export(platform.answers(step["batch"]))

    (tmp_path / "lead_of.py").write_text(f"{TUTORIAL}        1 / 0\n")
    with pytest.raises(crowdsim.CrowdsimError, match=r"(?s)ZeroDivisionError.*are recorded"):
        jobs.next(job, export)
    with pytest.warns(UserWarning, match="the strategy failed"):
        assert {(row["answers"], bool(row["label"])) for row in jobs.labels(job)["labels"]} == {
            (3, True)
        }

    (tmp_path / "lead_of.py").write_text(TUTORIAL.replace(">= self.lead", ">= 1"))
    assert jobs.next(job)["done"]
    assert {row["answers"] for row in jobs.labels(job)["labels"]} == {3}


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
