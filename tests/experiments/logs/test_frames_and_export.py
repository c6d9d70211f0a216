"""The frames that are read from the logs, and the files that they are exported to."""

import csv
import resource

import polars as pl
import pytest

import crowdsim
from experiment_helpers import (
    awkward_results,
    run_with_limit,
)
from helpers import (
    mean,
    run,
    scenario,
)


def test_frames_add_up_to_the_summary(tmp_path):
    folder = awkward_results(tmp_path)
    results = crowdsim.load(folder)
    (row,) = results.summary["results"]
    assert results.assignments["paid"].sum() == 2 * mean(row, "cost") == results.runs["cost"].sum()
    assert results.workers["paid"].sum() == 2 * mean(row, "cost")
    wrong = (results.tasks["label"] != results.tasks["truth"]).mean()
    assert wrong == pytest.approx(mean(row, "error_rate"))
    assert crowdsim.load(folder, pandas=True).tasks.iloc[0]["task"] == "0"


def test_export_keeps_values_and_disarms_formulas(invoke, tmp_path):
    folder = awkward_results(tmp_path)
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


@pytest.mark.parametrize("file_format", ["parquet", "csv"])
def test_a_full_disk_leaves_no_part_of_an_export(tmp_path, file_format):
    run(scenario(tasks={"count": 2000}), out=tmp_path / "out")
    arguments = ("export", "out", "--format", file_format)
    done = run_with_limit(resource.RLIMIT_FSIZE, 30_000, *arguments, cwd=tmp_path)
    assert done.returncode == 1
    assert f"assignments.{file_format}: File too large" in done.stderr
    assert not list(tmp_path.glob("out/export/*"))
