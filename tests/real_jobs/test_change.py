"""Taking a mistake back, and changing a job that has started."""

import json
import shutil
import sqlite3
from collections import Counter

import polars as pl
import pytest

import crowdsim
from crowdsim import job as jobs
from fake_platform import LABELS, Platform, error, labels, other, rows_of, start, truth, write
from helpers import ROOT, Log

MTURK = ("HITId", "WorkerId", "Input.task", "Input.text", "Answer.label")


def facts(job):
    found = jobs.status(job, report=False)
    keys = ("round", "done", "answers", "spent", "held", "budget", "tasks", "params", "by_round")
    return {key: found[key] for key in keys}, jobs.labels(job)["labels"]


def wanted(step):
    return {row["task"]: int(row["answers_wanted"]) for row in rows_of(step["batch"])}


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


def test_an_items_own_status_rejects_no_answer(tmp_path):
    items = pl.DataFrame({"id": ["t0", "t1"], "status": ["rejected", "draft"]})
    jobs.start(job := tmp_path / "j", items=items, id="id", strategy="cascade", options=LABELS)
    rows = [(*row.values(), "ann", "cat") for row in rows_of(jobs.next(job)["batch"])]
    header = ("task", "answers_wanted", "crowd", "id", "status", "worker", "label")
    assert jobs.next(job, write(tmp_path / "e.csv", header, rows))["new_answers"] == 2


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


def test_a_dry_run_says_what_a_real_one_does_and_touches_nothing(invoke, tmp_path):
    job, platform = start(tmp_path, strategy="adaptive-stopping"), Platform(tmp_path)
    export = platform.export(platform.answers(jobs.next(job)["batch"]))
    files = {path: path.read_bytes() for path in job.rglob("*") if path.is_file()}
    dry = jobs.next(job, export, dry_run=True, budget=99)
    assert "nothing is recorded" in invoke("job", "next", job, export, "--dry-run")[1]
    assert files == {path: path.read_bytes() for path in job.rglob("*") if path.is_file()}
    assert dry == {**jobs.next(job, export, budget=99), "dry_run": True, "batch": None}


def test_a_dropped_workers_answers_are_paid_for_and_asked_again(invoke, tmp_path):
    job = start(tmp_path, params={"overlap": 1})
    platform = Platform(tmp_path, {"liar": 0.0, "ann": 1.0})
    platform.play(job)
    lies = [task for task, worker, _ in platform.given if worker == "liar"]
    assert (
        "paid for but do not count: 'liar'"
        in invoke("job", "change", job, "--drop-worker", "liar")[1]
    )
    assert "has changed since it ended" in invoke("job", "status", job, "--no-report")[1]
    step = jobs.next(job)
    assert (wanted(step), step["spent"]) == (dict.fromkeys(lies, 1), 30)
    later = ("t0" if "t0" not in lies else "t1", "liar", "cat")
    platform.answers(step["batch"])
    step = jobs.next(job, platform.export([*platform.given, later]))
    assert (step["done"], error(job)) == (True, 0)
    assert step["spent"] == len({one[:2] for one in [*platform.given, later]})
    jobs.change(job, restore_worker="liar")
    assert sum(row["answers"] for row in jobs.labels(job)["labels"]) == step["spent"]


@pytest.mark.parametrize(
    "strategy", ["fixed-overlap", "bayes-guard", "cascade", "adaptive-stopping"]
)
@pytest.mark.parametrize("is_done", [False, True])
def test_added_items_get_labels(tmp_path, strategy, is_done):
    gold = pl.DataFrame({"id": ["t0", "t1"], "truth": LABELS})
    job = start(tmp_path, strategy=strategy, gold=gold)
    platform = Platform(tmp_path, {f"w{n}": 1.0 for n in range(15)})
    platform.play(job) if is_done else jobs.next(job)
    rows = [(f"text {n}", f"t{n}") for n in range(25, 40)]
    assert jobs.change(job, items=write(tmp_path / "more.csv", ("text", "id"), rows))["added"] == 10
    platform.play(job)
    assert labels(job) == {f"t{n}": truth(f"t{n}") for n in range(40)}


def test_an_added_label_lets_its_answers_in(tmp_path):
    job = start(tmp_path, tasks=2, params={"overlap": 1})
    export = Platform(tmp_path).export([("t0", "ann", "bird"), ("t1", "ann", "dog")])
    with pytest.raises(crowdsim.InputError, match="job change --options"):
        jobs.next(job, export)
    assert jobs.change(job, options="Cat,bird")["options"] == ["cat", "dog", "bird"]
    assert jobs.next(job, export)["done"]
    assert labels(job) == {"t0": "bird", "t1": "dog"}


def test_a_tighter_policy_buys_only_the_difference(tmp_path):
    job, platform = start(tmp_path), Platform(tmp_path)
    platform.play(job)
    jobs.change(job, params={"overlap": 5})
    assert set(wanted(jobs.next(job)).values()) == {2}
    assert platform.play(job)[-1]["spent"] == 150
    for _ in range(2):
        jobs.undo(job)
    assert [jobs.next(job)[key] for key in ("done", "spent")] == [True, 90]


def test_another_strategy_goes_on_from_the_answers_so_far(tmp_path):
    job, platform = start(tmp_path, tasks=200, params={"overlap": 2}), Platform(tmp_path)
    platform.play(job)
    votes = Counter((task, label) for task, _, label in platform.given)
    (tmp_path / "p.toml").write_text('[policy]\nstrategy = "bayes-guard"\nparams.confidence = 0.9')
    assert jobs.change(job, policy=tmp_path / "p.toml")["params"] == {"confidence": 0.9}
    assert {task for (task, _), count in votes.items() if count == 1} <= set(wanted(jobs.next(job)))
    assert platform.play(job)[-1]["spent"] == len(platform.given) < 2 * 400


@pytest.mark.parametrize("command", ["next", "change"])
def test_a_budget_that_is_set_later_holds(tmp_path, command):
    job, platform = start(tmp_path, strategy="adaptive-stopping"), Platform(tmp_path)
    jobs.next(job)
    getattr(jobs, command)(job, budget=40)
    last = platform.play(job)[-1]
    assert (last["ended"], last["spent"]) == ("budget", 40)


def test_a_corrected_price_and_a_new_crowd_leave_the_money_right(tmp_path):
    job, platform = start(tmp_path), Platform(tmp_path)
    platform.play(job)
    assert jobs.change(job, price=0.1)["spent"] == pytest.approx(9)
    assert jobs.change(job, prices="experts=2")["spent"] == pytest.approx(9)
    step = jobs.next(job, platform.export([("t0", "eve", "cat")]), crowd="experts")
    assert step["spent"] == pytest.approx(11)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"drop_worker": "w99"}, "unknown worker"),
        ({"restore_worker": "w1"}, "unknown worker"),
        ({"strategy": "crowdselect"}, "cannot work in rounds"),
        ({"params": {"overlap": 0}}, "at least 1"),
        ({"aggregator": "none"}, "unknown aggregator"),
        ({"seed": 4}, "seed cannot"),
        ({"budget": -1}, "--budget"),
        ({"items": pl.DataFrame({"id": "t1", "text": "another"})}, "an item 't1' already"),
        ({"items": pl.DataFrame({"id": "t99"})}, "lacks these columns of the items: 'text'"),
    ],
)
def test_a_change_that_cannot_work_changes_nothing(tmp_path, change, cause):
    job = start(tmp_path)
    Platform(tmp_path).play(job)
    before = (job / "journal.sqlite").read_bytes()
    with pytest.raises(crowdsim.InputError, match=cause):
        jobs.change(job, **change)
    assert (job / "journal.sqlite").read_bytes() == before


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


@pytest.mark.parametrize(
    "crowd", [{"prices": "gpt=0.001", "models": "gpt"}, {"prices": "experts=1"}]
)
@pytest.mark.parametrize("strategy", ["fixed-overlap", "bayes-guard"])
def test_the_first_workers_keep_their_names_and_price_beside_a_new_crowd(tmp_path, crowd, strategy):
    job, platform = start(tmp_path, strategy=strategy, price=0.05), Platform(tmp_path)
    first = jobs.next(job)
    assert jobs.change(job, **crowd)["held"] == first["held"]
    step = jobs.next(job, platform.export(platform.answers(first["batch"])))
    assert step["spent"] == jobs.change(job, budget=50)["spent"] == pytest.approx(first["held"])
    assert jobs.change(job, price=0.1)["spent"] == pytest.approx(2 * first["held"])
    assert {one["crowd"] for one in jobs.workers(job)["workers"]} == {None}


def test_several_people_are_never_taken_for_one_model(tmp_path):
    job = start(tmp_path, params={"overlap": 1}, prices="gpt=0.001", models="gpt")
    with pytest.raises(crowdsim.InputError, match="has only models"):
        jobs.next(job, Platform(tmp_path).export([("t0", "ann", "cat"), ("t0", "bo", "dog")]))


def test_a_batch_cannot_be_kept_without_its_items(tmp_path):
    Platform(tmp_path).play(job := start(tmp_path))
    jobs.change(job, items=pl.DataFrame({"id": "t99", "text": "more"}))
    jobs.next(job)
    with pytest.raises(crowdsim.InputError, match="nothing was undone"):
        jobs.undo(job, keep_batch=True)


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


def test_rows_that_name_no_crowd_stay_with_the_first_crowd(tmp_path):
    job, platform = start(tmp_path, prices="crowd=0.05"), Platform(tmp_path)
    answers = platform.answers(jobs.next(job)["batch"])
    assert jobs.change(job, prices="experts=2")["held"] == 4.5
    assert jobs.next(job, platform.export(answers))["spent"] == 4.5


def test_a_worker_of_no_known_crowd_costs_what_was_reserved(tmp_path):
    job = start(tmp_path, tasks=1, prices="crowd=0.05,experts=0.5")
    jobs.next(job)
    step = jobs.next(job, Platform(tmp_path).export([("t0", "ann", "cat")]))
    assert (step["spent"], "highest price" in step["notes"][0]) == (0.5, True)


@pytest.mark.parametrize(("flags", "more"), [({"crowd": ""}, ()), ({}, ("crowd",))])
@pytest.mark.parametrize("first", [{"price": 0.05}, {"prices": "crowd=0.05"}])
def test_no_crowd_can_be_said_whatever_the_file_is_called(tmp_path, flags, more, first):
    job = start(tmp_path, **first)
    jobs.change(job, prices="gpt=0.001", models="gpt")
    header, row = ("task", "worker", "label", *more), ("t0", "ann", "cat", *[""] * len(more))
    assert (
        jobs.next(job, write(tmp_path / "after-gpt.csv", header, [row]), **flags)["spent"] == 0.05
    )
