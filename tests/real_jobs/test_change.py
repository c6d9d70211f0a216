"""`job change` changes a job that has started, and keeps every answer."""

from collections import Counter

import polars as pl
import pytest

import crowdsim
from crowdsim import job as jobs
from fake_platform import LABELS, Platform, error, labels, start, truth, write
from job_helpers import wanted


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
