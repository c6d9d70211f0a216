import json

import pytest
from scipy import stats

import crowdsim
from helpers import files_of, mean, near_rate, only_row, scenario, write_scenario

THIRD_PARTY = """
import crowdsim

class Contrary(crowdsim.Behavior):
    def answer(self, question):
        return question.decoy
"""


def small(**tables):
    return scenario(
        crowd={"count": 20, "accuracy": 0.95}, tasks={"count": 150}, replications=2, **tables
    )


def test_error_under_a_ring_is_a_hypergeometric_tail():
    crowd = {"count": 20, "accuracy": 1, "always_online": True}
    data = scenario(params={"overlap": 3}, crowd=crowd, tasks={"count": 4000})
    clean, row = crowdsim.stress(data, share=0.3, attack="sybil-ring", jobs=1).summary["results"]
    assert (clean["attack"], clean["share"], mean(clean, "error_rate")) == (None, 0, 0)
    assert (row["attack"], row["share"], row["point"]) == ("sybil-ring", 0.3, {})
    assert near_rate(mean(row, "error_rate"), stats.hypergeom.sf(1, 20, 6, 3), 4000)
    assert near_rate(mean(row, "attacker_answer_share"), 0.3, 12_000)
    assert mean(row, "attacker_pay") == pytest.approx(12_000 * mean(row, "attacker_answer_share"))


def test_each_attack_is_tried_fast_too_and_the_verdict_is_the_worse():
    crowd = {"count": 100, "accuracy": 1, "always_online": True}
    data = scenario(params={"overlap": 1}, crowd=crowd, tasks={"count": 5000})
    results = crowdsim.stress(data, share=0.1, attack="sybil-ring", max_error=0.2, jobs=1)
    found = results.summary["stress"]
    assert near_rate(mean(results.summary["results"][1], "error_rate"), 0.1, 5000)
    (fast,) = found["fast"]
    assert near_rate(mean(fast, "error_rate"), 100 / 190, 5000)
    assert fast is results.row("it", {"attack.speed": 10})
    assert found["policies"][0]["worst"]["error_rate"] == fast["error_rate"]
    assert not found["passed"]


@pytest.mark.slow
def test_the_gate_the_breakdown_point_and_third_party_attacks(invoke, tmp_path):
    (tmp_path / "mine.py").write_text(THIRD_PARTY)
    path = write_scenario(tmp_path, small(plugins=["mine.py"]))
    status, out, _ = invoke(
        "stress", path, "--share", "0.05,50%", "--max-error", 0.3, "--json", "-j1", "-o", "out"
    )
    summary = json.loads(out)
    (policy,) = summary["stress"]["policies"]
    assert status == 1
    assert policy["breakdown_by_attack"]["contrary"] == 0.5
    assert policy["breakdown_by_attack"]["hoarder"] is None
    assert "reliable" not in policy["breakdown_by_attack"]
    page = (tmp_path / "out/report.html").read_text()
    assert 'id="heat-map"' in page
    assert 'id="error-by-share"' in page
    assert "it breaks when" in page
    gentle = ("stress", path, "--attack", "hoarder", "-j1", "--no-report")
    assert invoke(*gentle, "--max-error", 0.3)[0] == 0


def test_an_attack_can_be_a_file_that_the_scenario_does_not_name(invoke, tmp_path):
    (tmp_path / "mine.py").write_text(THIRD_PARTY)
    (tmp_path / "empty.py").write_text("")
    command = ("stress", write_scenario(tmp_path, small()), "--no-defences", "--no-report", "-j1")
    out = invoke(*command, "--attack", "mine.py", "--share", 0.5, "--json")[1]
    assert json.loads(out)["stress"]["policies"][0]["breakdown_by_attack"] == {"contrary": 0.5}
    assert "defines no Behavior" in invoke(*command, "--attack", "empty.py")[2]
    assert "contrary" in invoke("plugins", "mine.py")[1]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--share", "30"], "0.3 means 30%"),
        (["--share", "x"], "numbers"),
        (["--attack", "sleper"], "'sleeper'"),
        (["--max-error", "nan"], "finite"),
    ],
)
def test_bad_flags(invoke, tmp_path, flags, words):
    status, _, err = invoke("stress", write_scenario(tmp_path, small()), *flags)
    assert status == 2
    assert words in err


def test_logged_stress_runs_can_be_audited(tmp_path):
    results = crowdsim.stress(
        small(), share=0.3, attack="whitewasher", out=tmp_path, log=True, jobs=1, report=False
    )
    assert crowdsim.analyze(tmp_path)["agrees"]
    row = results.row("it", {"attack.behavior": "whitewasher"})
    assert results.difference(row, results.row("it")) == row["change"]


@pytest.mark.slow
def test_the_search_does_more_harm_and_its_scenario_repeats_the_figure(tmp_path):
    options = {
        "share": 0.3,
        "attack": ["poisoner", "sleeper"],
        "search": True,
        "search_runs": 32,
        "defences": False,
        "out": tmp_path,
        "jobs": 1,
        "report": False,
    }
    (found,) = crowdsim.stress(small(), **options).summary["stress"]["search"]
    assert found["extra_error"]["low"] > 0
    assert only_row(found["scenario"])["error_rate"] == found["error_rate"]
    assert crowdsim.load_scenario(found["scenario"]).seed != small()["seed"]

    before = files_of(tmp_path, "summary.json", "search/*/runs/*")
    for path in [*tmp_path.glob("search/round-002/runs/*"), min(tmp_path.glob("runs/*"))]:
        path.unlink()
    crowdsim.stress(small(), **options, resume=True)
    assert files_of(tmp_path, "summary.json", "search/*/runs/*") == before


def test_it_names_the_defence_to_turn_on_and_that_gives_the_stated_error(invoke, tmp_path):
    data = scenario(crowd={"count": 20, "accuracy": 1}, tasks={"count": 200})
    flags = ("--share", 0.1, "--attack", "fast-spammer", "--max-error", 0.1, "--no-report", "-j", 1)
    status, printed, _ = invoke("stress", write_scenario(tmp_path, data), *flags, "-o", "out")
    assert status == 1
    assert printed.splitlines()[-1].startswith("For it, turn on admission = { ")
    (found,) = crowdsim.load("out").summary["stress"]["defences"]
    before, advised = found["tried"][0]["attacked"], found["advised"]
    assert mean(advised["attacked"], "error_rate") < 0.1 < mean(before, "error_rate")
    data["requesters"][0]["admission"] = advised["admission"]
    assert only_row(data)["duration"] == advised["clean"]["duration"]
    data["attack"] = {"behavior": "fast-spammer", "share": 0.1}
    assert only_row(data)["error_rate"] == advised["attacked"]["error_rate"]


def test_the_search_can_aim_at_delay():
    options = {
        "attack": ["spammer", "hoarder"],
        "search": True,
        "search_runs": 8,
        "defences": False,
    }
    found = {
        aim: crowdsim.stress(small(), share=0.3, aim=aim, jobs=1, **options).summary["stress"][
            "search"
        ][0]
        for aim in ("error", "delay")
    }
    assert [one["default_attack"] for one in found.values()] == ["spammer", "hoarder"]
    assert mean(found["delay"], "duration") > mean(found["error"], "duration")
