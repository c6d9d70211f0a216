"""The tables, notes and JSON that `crowdsim run` prints."""

import json

from crowdsim.presentation.experiments.tables import mistake_table
from experiment_helpers import gated_scenario
from helpers import (
    scenario,
    write_scenario,
)


def test_json_output_is_the_summary(invoke, tmp_path):
    gated = gated_scenario(tmp_path)
    status, out, _ = invoke("run", gated, "--out", "out", "--json", "--jobs", 1, "--no-report")
    assert status == 0
    assert json.loads(out) == json.loads((tmp_path / "out/summary.json").read_text())


def test_the_count_is_printed_with_the_note(invoke, tmp_path):
    path = write_scenario(tmp_path, scenario(params={"overlap": 11}, replications=3))
    out = invoke("run", path, "-j1", "--no-report")[1]
    assert (
        "50 tasks needed more answers, but no worker was left to ask (in 3 of 3 replications)"
        in out
    )


def test_a_sweep_prints_repeated_notes_and_constant_columns_once(invoke, tmp_path):
    data = scenario(requester={"sweep": {"overlap": list(range(11, 17))}}, tasks={"count": 10})
    out = invoke("run", write_scenario(tmp_path, data), "-j1", "--no-report")[1]
    assert out.count("no worker was left") == 1
    assert "5 more like these" in out
    assert "Every task got a label" in out
    assert "labelled" not in out.splitlines()[0]
    assert max(map(len, out.splitlines()[:7])) <= 100


def test_a_kappas_interval_is_not_shown_above_one():
    kappa = {"mean": 0.9, "low": 0.5, "high": 1.3}
    table = mistake_table([{"requester": "it", "point": {}, "weighted_kappa": kappa}])
    assert table.rows == [["it", "0.900 (0.500 to 1.000)"]]
