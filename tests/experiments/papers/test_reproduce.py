"""A quick subset of the scoreboard, and the download of its data from a server on loopback."""

import functools
import hashlib
import http.server
import json
import threading

import numpy as np
import pytest

import crowdsim
from crowdsim.common.number_formats import amount
from crowdsim.experiments.papers import claims, datasets
from crowdsim.experiments.papers.exact_stopping import Workload
from crowdsim.experiments.papers.scoreboard import PAPERS
from crowdsim.experiments.runs.plan import make_plan
from crowdsim.simulator.scenario.loading import shipped_scenarios
from helpers import exact_adaptive, near, needs_shared, only_row, run, scenario, shared_trace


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


@pytest.mark.slow
def test_without_the_data_the_rest_still_runs(server, invoke, tmp_path):
    status, out, _ = invoke("reproduce", "requallo", "--json", "--jobs", 1, "--out", "out")
    rows = json.loads(out)["claims"]
    assert status == 0
    (missing,) = [row for row in rows if row["experiment"] == "li-2016/figure-1"]
    assert missing["verdict"] == "data not available"
    assert "--data" in missing["ours_text"]
    assert {r["verdict"] for r in rows if r["experiment"] == "li-2016/table-2"} == {"reproduced"}
    kinds = {(row["experiment"][-7:], row["kind"]) for row in rows if row["ours_text"] != "-"}
    assert {("table-2", "arithmetic"), ("table-3", "stand-in")} < kinds
    assert "Votes needed" in (tmp_path / "out/charts/li-2016-table-2.svg").read_text()
    assert invoke("reproduce", "requallo", "--out", "out")[0] == 2


def judged(key, **values):
    """An experiment whose claims are computed exactly, so that nothing need be run."""
    paper, _, name = key.partition("/")
    (experiment,) = (one for one in PAPERS[paper] if one.name == name)
    return list(experiment.judge(claims.Runs([], make_plan(f"papers/{key}", values).cells[0])))


@needs_shared
def test_the_rte_figures_are_exact_and_miss_the_papers():
    files = {f"trace.{key}": shared_trace("rte")[key] for key in ("answers", "truth")}
    floor, needed, lead = judged("abraham-2016/figure-4", **files)
    # The majority is right on 685 of the 800 tasks, and tied on 65.
    assert floor.ours["low"] == floor.ours["high"] == pytest.approx((50 + 65 / 2) / 800)
    assert 6.09 < needed.ours["mean"] < 7.35  # The settings on either side, by test_replay.
    assert [one.verdict for one in (floor, needed, lead)] == [*["not reproduced"] * 2, "reproduced"]


@pytest.mark.parametrize("c", [1.7, 2.25, 3.0])
def test_the_exact_rule_on_recorded_answers_agrees_with_a_recursion(c):
    rights = np.array([3, 5, 8, 10])
    expected = np.mean([exact_adaptive(right, 10 - right, c) for right in rights], axis=0)
    assert Workload(rights / 10, 10).rule(c, 0.2) == pytest.approx(expected)


def test_the_exact_strict_rule_agrees_with_the_bandit_survey():
    data = scenario("bandit-survey", {"c": 1.1}, crowd={"count": 200}, tasks={"count": 500})
    row = only_row({**data, "replications": 6})
    answers, error = Workload(np.array([0.8])).strict_rule(1.1)
    assert near(row["answers_per_task"], answers, 6)
    assert near(row["error_rate"], error, 6)


def test_a_claim_that_no_rule_can_meet_is_not_reproduced():
    found = judged("abraham-2013/figure-2")
    assert [one.verdict for one in found] == ["not reproduced", "reproduced"]


def test_noise_never_helps_a_claim():
    noisy, steady = {0: 3.0, 1: -1.0, 2: 1.0}, {0: 1.0, 1: 1.1, 2: 0.9}
    assert claims.positive("", steady, amount).verdict == "reproduced"
    assert claims.positive("", noisy, amount).verdict == "inconclusive"
    assert claims.positive("", -0.1, amount).verdict == "not reproduced"
    for values, least, most, verdict in (
        (steady, 0.5, 1.5, "reproduced"),
        (steady, 2, 3, "not reproduced"),
        (steady, 1.1, 3, "inconclusive"),
        (noisy, 0.8, 0.9, "inconclusive"),
        ({}, 2, 3, "inconclusive"),
    ):
        assert claims.within("", "", values, amount, least, most).verdict == verdict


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
