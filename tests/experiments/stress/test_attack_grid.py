"""The grid of default attacks: its rows, its verdicts, and the options that choose it."""

import json

import pytest
from scipy import stats

import crowdsim
from helpers import mean, near_rate, scenario, write_scenario
from stress_helpers import small_scenario

THIRD_PARTY_ATTACK = """
import crowdsim

class Contrary(crowdsim.Behavior):
    def answer(self, question):
        return question.decoy
"""


def test_error_under_a_ring_is_a_hypergeometric_tail():
    crowd = {"count": 20, "accuracy": 1, "always_online": True}
    data = scenario(params={"overlap": 3}, crowd=crowd, tasks={"count": 4000})
    results = crowdsim.stress(data, share=0.3, attack="sybil-ring", defences=False, jobs=1)
    clean, row = results.summary["results"]
    assert (clean["attack"], clean["share"], mean(clean, "error_rate")) == (None, 0, 0)
    assert (row["attack"], row["share"], row["point"]) == ("sybil-ring", 0.3, {})
    assert near_rate(mean(row, "error_rate"), stats.hypergeom.sf(1, 20, 6, 3), 4000)
    assert near_rate(mean(row, "attacker_answer_share"), 0.3, 12_000)
    assert mean(row, "attacker_pay") == pytest.approx(12_000 * mean(row, "attacker_answer_share"))


def test_each_attack_is_tried_fast_too_and_the_verdict_is_the_worse():
    crowd = {"count": 100, "accuracy": 1, "always_online": True}
    data = scenario(params={"overlap": 1}, crowd=crowd, tasks={"count": 5000})
    results = crowdsim.stress(data, share=0.1, attack="sybil-ring", max_error=0.2, jobs=1)
    findings = results.summary["stress"]
    assert near_rate(mean(results.summary["results"][1], "error_rate"), 0.1, 5000)
    (fast,) = findings["fast"]
    assert near_rate(mean(fast, "error_rate"), 100 / 190, 5000)
    assert fast is results.row("it", {"attack.speed": 10})
    assert findings["policies"][0]["worst"]["error_rate"] == fast["error_rate"]
    assert not findings["passed"]


@pytest.mark.slow
def test_the_exit_status_the_breakdown_point_and_third_party_attacks(invoke, tmp_path):
    (tmp_path / "mine.py").write_text(THIRD_PARTY_ATTACK)
    path = write_scenario(tmp_path, small_scenario(plugins=["mine.py"]))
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
    (tmp_path / "mine.py").write_text(THIRD_PARTY_ATTACK)
    (tmp_path / "empty.py").write_text("")
    command = (
        "stress",
        write_scenario(tmp_path, small_scenario()),
        "--no-defences",
        "--no-report",
        "-j1",
    )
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
    status, _, err = invoke("stress", write_scenario(tmp_path, small_scenario()), *flags)
    assert status == 2
    assert words in err


def test_logged_stress_runs_can_be_audited(tmp_path):
    results = crowdsim.stress(
        small_scenario(),
        share=0.3,
        attack="whitewasher",
        out=tmp_path,
        log=True,
        jobs=1,
        report=False,
    )
    assert crowdsim.analyze(tmp_path)["agrees"]
    row = results.row("it", {"attack.behavior": "whitewasher"})
    assert results.difference(row, results.row("it")) == row["change"]
