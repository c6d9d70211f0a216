"""`job start` refuses a job that cannot work, and hides its gold among the items."""

import polars as pl
import pytest

import crowdsim
from crowdsim import job as jobs
from fake_platform import LABELS, Platform, labels, rows_of, start, truth, write


def test_gold_does_not_show(tmp_path):
    rows = [(f"t{n}", f"text {n}", truth(f"t{n}") * (n < 10)) for n in range(100)]
    items = write(tmp_path / "items.csv", ("id", "text", "label"), rows)
    gold = write(
        tmp_path / "gold.csv", ("id", "text", "label"), [*rows[:10], ("t200", "more", "cat")]
    )
    with pytest.warns(UserWarning, match="'label' is left out .* which tasks are gold"):
        jobs.start(
            job := tmp_path / "j",
            items=items,
            id="id",
            gold=gold,
            strategy="fixed-overlap",
            options=LABELS,
        )
    batch = rows_of(path := jobs.next(job)["batch"])
    places = [n for n, row in enumerate(batch) if not 10 <= int(row["task"][1:]) < 100]
    assert len(places) == 9
    assert places[0] < len(batch) / 2 < places[-1]
    assert {(row["answers_wanted"], len(row), bool(row["text"])) for row in batch} == {
        ("3", 5, True)
    }
    platform = Platform(tmp_path, dict.fromkeys("abc", 0.0))
    assert jobs.next(job, platform.export(platform.answers(path)))["done"]
    assert labels(job)["t200"] == "cat"
    assert {(one["gold"], one["gold_right"]) for one in jobs.workers(job)["workers"]} == {(9, 0)}


@pytest.mark.parametrize(
    ("items", "settings", "cause"),
    [
        ("id,text\na,1\na,2", {}, "line 3: the id 'a' is used twice"),
        ("id,text\na,1\n,2", {}, "line 3: has no id"),
        ("name,text\na,1", {}, "unknown column 'id'"),
        ("id,text\n", {}, "no item to label"),
        ("id\na", {"options": "cat"}, "2 to 1,000 different labels"),
        ("id\na", {"options": None}, "--options"),
        ("id\na", {"strategy": "bayes-gard"}, "did you mean 'bayes-guard'"),
        ("id\na", {"strategy": None}, "either --policy"),
        ("id\na", {"strategy": "crowdselect"}, "waits for workers to come online"),
        ("id\na", {"params": {"overlap": 0}}, "overlap: must be at least 1"),
        ("id\na", {"budget": 1, "price": 2}, "cannot pay for one answer"),
        ("id\na", {"models": "gpt"}, "'gpt' has no price"),
        ("id\na", {"strategy": "cascade", "params": {"steps": [{"ask": "x"}]}}, "the crowd 'x'"),
        (
            "id,text\na,1",
            {"gold": pl.DataFrame({"id": "b", "truth": "cat"})},
            "look like items: 'text'",
        ),
        ("id\na\nb", {"gold": pl.DataFrame({"id": "b", "truth": "cow"})}, "has 'cow'"),
    ],
)
def test_a_job_that_cannot_work_is_not_started(tmp_path, items, settings, cause):
    (tmp_path / "items").write_text(items)
    settings = {"strategy": "fixed-overlap", "options": LABELS, **settings}
    with pytest.raises(crowdsim.InputError, match=cause):
        jobs.start(tmp_path / "j", items=tmp_path / "items", id="id", **settings)
    assert not (tmp_path / "j").exists()


class Examining(crowdsim.Strategy):
    def admission_rules(self, desk):
        return crowdsim.Admission(qualification=15)

    def start(self, desk):
        desk.ask(0)


def test_the_trial_run_has_all_the_gold_that_a_strategy_may_need(tmp_path):
    gold = pl.DataFrame({"id": [f"t{n}" for n in range(15)], "truth": "cat"})
    assert jobs.next(start(tmp_path, strategy=Examining, gold=gold))["requests"]


def test_a_qualification_with_too_little_gold_is_warned_of(tmp_path):
    with pytest.warns(UserWarning, match="qualification=5 cannot be applied.* 0 gold tasks"):
        start(tmp_path, admission={"qualification": 5})


def test_any_column_that_marks_the_gold_is_left_out(tmp_path):
    rows = [(f"t{n}", n % 3, truth(f"t{n}") * (n < 4), n < 4) for n in range(40)]
    items = write(tmp_path / "i.csv", ("id", "shelf", "category", "is_test"), rows)
    gold = write(tmp_path / "g.csv", ("id", "truth"), [row[:3:2] for row in rows[:4]])
    with pytest.warns(UserWarning, match="which tasks are gold") as caught:
        jobs.start(
            tmp_path / "j", items=items, id="id", gold=gold, strategy="cascade", options=LABELS
        )
    assert [str(one.message).split("'")[1] for one in caught] == ["category", "is_test"]
