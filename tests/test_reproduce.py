"""A quick subset of the scoreboard, and the download of its data from a server on loopback."""

import functools
import hashlib
import http.server
import json
import threading

import pytest

import crowdsim
from crowdsim.reporting.tables import amount
from crowdsim.reproduction import claims, datasets
from crowdsim.reproduction.scoreboard import PAPERS
from crowdsim.scenario.loading import shipped_scenarios
from helpers import SHARED, needs_shared, run, scenario


@pytest.fixture
def server(tmp_path, monkeypatch):
    """The folder that stands in for the public archive."""
    (tmp_path / "served").mkdir()
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path / "served")
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as running:
        threading.Thread(target=running.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("CROWDSIM_DATA_URL", f"http://127.0.0.1:{running.server_port}")
        monkeypatch.setenv("CROWDSIM_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield tmp_path / "served"
        running.shutdown()


def test_a_download_is_checked_and_cached(server, tmp_path, monkeypatch):
    source = datasets.Source("file.txt", hashlib.sha256(b"real\n").hexdigest())
    monkeypatch.setitem(datasets.SOURCES, "x.txt", source)
    (server / "file.txt").write_bytes(b"forged\n")
    with pytest.raises(datasets.DataNotAvailable, match="SHA-256"):
        datasets.locate("x.txt", None)
    assert not (tmp_path / "cache/x.txt").exists()
    (server / "file.txt").write_bytes(b"real\n")
    assert datasets.locate("x.txt", None).read_bytes() == b"real\n"
    (server / "file.txt").unlink()
    assert datasets.locate("x.txt", None) == tmp_path / "cache/x.txt"


def test_without_the_data_the_rest_still_runs(server, invoke, tmp_path):
    status, out, _ = invoke("reproduce", "requallo", "--json", "--jobs", 1, "--out", "out")
    rows = json.loads(out)["claims"]
    assert status == 0
    (missing,) = [row for row in rows if row["experiment"] == "li-2016/figure-1"]
    assert missing["verdict"] == "data not available"
    assert "--data" in missing["ours_text"]
    assert {r["verdict"] for r in rows if r["experiment"] == "li-2016/table-2"} == {"reproduced"}
    assert "Votes needed" in (tmp_path / "out/charts/li-2016-table-2.svg").read_text()
    assert invoke("reproduce", "requallo", "--out", "out")[0] == 2


@needs_shared
def test_adaptive_stopping_on_rte_is_reproduced():
    found = crowdsim.reproduce("abraham-2016/figure-4", data=SHARED / "data", jobs=1)
    assert found["claims"][-1]["verdict"] == "reproduced"


def test_a_claim_that_no_rule_can_meet_is_not_reproduced():
    found = crowdsim.reproduce("abraham-2013/figure-2", jobs=1)
    assert [row["verdict"] for row in found["claims"]] == ["not reproduced", "reproduced"]


def test_verdicts_follow_the_interval():
    noisy, steady = {0: 3.0, 1: -1.0, 2: 1.0}, {0: 1.0, 1: 1.1, 2: 0.9}
    assert claims.positive("", steady, amount).verdict == "reproduced"
    assert claims.positive("", noisy, amount).verdict == "not reproduced"
    assert claims.within("", "", steady, amount, 2, 3).verdict == "not reproduced"
    assert claims.within("", "", {}, amount, 2, 3).verdict == "not reproduced"


def test_every_paper_scenario_is_used_and_valid_at_both_sizes():
    used = {
        f"papers/{p}/{name}": e for p, own in PAPERS.items() for e in own for name in e.scenarios
    }
    assert set(used) == {name for name in shipped_scenarios() if name.startswith("papers/")}
    for name, experiment in used.items():
        if crowdsim.load_scenario(name, set=experiment.full).trace is None:
            assert crowdsim.validate(name, set=experiment.full)["valid"]


def test_paths_joined_in_a_sweep_move_together():
    sweep = {"tasks.count & workers.crowd.count": [[5, 3], [7, 4]]}
    points = [row["point"] for row in run(scenario(sweep=sweep)).summary["results"]]
    assert [list(point.values()) for point in points] == [[5, 3], [7, 4]]
    with pytest.raises(crowdsim.InputError, match="lists of 2 values"):
        run(scenario(sweep={"tasks.count & workers.crowd.count": [[5, 3], [7]]}))
