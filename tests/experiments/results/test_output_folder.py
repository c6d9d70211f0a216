"""Where `crowdsim run` writes its results, and what it refuses to overwrite."""

import json

from helpers import scenario, write_scenario


def test_results_are_never_overwritten_unasked(invoke, tmp_path):
    path = write_scenario(tmp_path, scenario())
    status, out, _ = invoke("run", path, "--json", "--no-report")
    assert status == 0
    assert json.loads(out) == json.loads((tmp_path / "results/test/summary.json").read_text())
    assert "results/test-2" in invoke("run", path, "--no-report")[1]
    (tmp_path / "results/test/mine.txt").write_text("keep")
    status, _, err = invoke("run", path, "--out", "results/test")
    assert status == 2
    assert "--overwrite" in err
    assert (
        invoke("run", path, "--out", "results/test", "--overwrite", "--no-log", "--no-report")[0]
        == 0
    )
    assert (tmp_path / "results/test/mine.txt").read_text() == "keep"
    assert not (tmp_path / "results/test/events").exists()


def test_a_users_own_files_are_not_mistaken_for_results(invoke, tmp_path):
    path = write_scenario(tmp_path, scenario())
    before = path.read_text()
    assert invoke("run", path, "--out", tmp_path, "--overwrite")[0] == 2
    assert path.read_text() == before
