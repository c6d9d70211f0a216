"""Analysis of the logs, frames, export and a task's history."""

import csv
import json

import polars as pl
import pytest

import crowdsim
from helpers import SHARED, Log, mean, needs_shared, run, scenario


@pytest.fixture
def folder(tmp_path):
    data = scenario(
        "adaptive-stopping",
        requester={"name": "=1+1"},
        crowd={"drop_rate": 0.1},
        tasks={"count": 30, "options": ["@yes", "-1"]},
        replications=2,
    )
    return run(data, out=tmp_path / "out").folder


def first_log(folder):
    return min((folder / "events").iterdir())


@needs_shared
@pytest.mark.parametrize("path", sorted(SHARED.glob("scenarios/*.toml")), ids=lambda p: p.stem)
@pytest.mark.slow
def test_analyze_agrees_on_the_shared_scenarios(path, tmp_path):
    smaller = {"replications": 1, **({} if path.stem == "rte" else {"tasks.count": 100})}
    for group in crowdsim.load_scenario(path).workers:
        smaller[f"workers.{group.name}.count"] = min(group.count, 200)
    run(path, out=tmp_path, set=smaller, compress=True)
    found = crowdsim.analyze(tmp_path)
    assert found["differences"] == []
    assert found["results"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"paid":1.0', '"paid":2.0', "cost.mean is"),
        ('"ease":1.0', '"ease":0.5', "digest changed"),
        ('"paid":1.0', '"paid":', "is damaged"),
        ('"paid":1.0', '"paid":"much"', "is damaged"),
    ],
)
def test_an_altered_line_is_noticed(invoke, folder, old, new, message):
    assert invoke("analyze", folder)[0] == 0
    log = first_log(folder)
    log.write_text(log.read_text().replace(old, new, 1))
    status, out, _ = invoke("analyze", folder)
    assert status == 1
    assert message in out


@pytest.mark.parametrize("compress", [False, True])
def test_a_cut_log_is_read_up_to_the_cut(tmp_path, compress):
    results = run(scenario(tasks={"count": 500}), out=tmp_path, compress=compress)
    log = first_log(tmp_path)
    log.write_bytes(log.read_bytes()[: log.stat().st_size // 2])
    with pytest.warns(UserWarning, match="is cut off"):
        assert 0 < len(results.assignments) < 1500
    with pytest.warns(UserWarning, match="is cut off"):
        assert not crowdsim.analyze(tmp_path)["agrees"]


def test_frames_add_up_to_the_summary(folder):
    results = crowdsim.load(folder)
    (row,) = results.summary["results"]
    assert results.assignments["paid"].sum() == 2 * mean(row, "cost") == results.runs["cost"].sum()
    assert results.workers["paid"].sum() == 2 * mean(row, "cost")
    wrong = (results.tasks["label"] != results.tasks["truth"]).mean()
    assert wrong == pytest.approx(mean(row, "error_rate"))
    assert crowdsim.load(folder, pandas=True).tasks.iloc[0]["task"] == "0"


def test_export_keeps_values_and_disarms_formulas(invoke, folder):
    assert invoke("export", folder)[0] == invoke("export", folder, "--format", "csv")[0] == 0
    stored = pl.read_parquet(folder / "export/assignments.parquet")
    assert stored.equals(crowdsim.load(folder).assignments)
    for path in (folder / "export/tasks.csv", folder / "runs.csv", *folder.glob("labels/*")):
        rows = list(csv.DictReader(path.read_text().splitlines()))
        assert {row["requester"] for row in rows} == {"'=1+1"}
        assert {row.get("label", "-1") for row in rows} <= {"'@yes", "-1"}
    status, _, error = invoke("export", folder)
    assert status == 2
    assert "--overwrite" in error


def test_a_tasks_history_lists_everyone_asked(invoke, folder):
    (history,) = json.loads(invoke("analyze", folder, "--task", 7, "--json")[1])["histories"]
    asked = [event["worker"] for event in history["events"] if event["event"] == "assignment"]
    assert asked == [line["worker"] for line in Log(first_log(folder))("assignment", task="7")]
    assert "it stopped because" in invoke("analyze", folder, "--task", 7)[1]
    assert invoke("analyze", folder, "--task", "nine")[0] == 2


def test_a_newer_format_is_refused_plainly(folder):
    summary = folder / "summary.json"
    summary.write_text(summary.read_text().replace('"format": 1', '"format": 99'))
    with pytest.raises(crowdsim.InputError, match="needs a newer crowdsim"):
        crowdsim.load(folder)
