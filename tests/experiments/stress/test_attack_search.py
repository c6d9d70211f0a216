"""The search that tunes an attack against a policy."""

import pytest

import crowdsim
from helpers import files_of, mean, only_row, scenario, write_scenario
from stress_helpers import small_scenario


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
    (tuned,) = crowdsim.stress(small_scenario(), **options).summary["stress"]["search"]
    assert tuned["extra_error"]["low"] > 0
    assert only_row(tuned["scenario"])["error_rate"] == tuned["error_rate"]
    assert crowdsim.load_scenario(tuned["scenario"]).seed != small_scenario()["seed"]

    before = files_of(tmp_path, "summary.json", "search/*/runs/*")
    for path in [*tmp_path.glob("search/round-002/runs/*"), min(tmp_path.glob("runs/*"))]:
        path.unlink()
    crowdsim.stress(small_scenario(), **options, resume=True)
    assert files_of(tmp_path, "summary.json", "search/*/runs/*") == before


def test_the_search_can_aim_at_delay():
    options = {
        "attack": ["spammer", "hoarder"],
        "search": True,
        "search_runs": 8,
        "defences": False,
    }
    tuned = {}
    for aim in ("error", "delay"):
        results = crowdsim.stress(small_scenario(), share=0.3, aim=aim, jobs=1, **options)
        (tuned[aim],) = results.summary["stress"]["search"]
    assert [attack["default_attack"] for attack in tuned.values()] == ["spammer", "hoarder"]
    assert mean(tuned["delay"], "duration") > mean(tuned["error"], "duration")


def test_a_stress_verdict_is_printed_before_a_search_that_is_interrupted(
    invoke, tmp_path, monkeypatch
):
    async def interrupted(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("crowdsim.experiments.stress.attack_search.AttackSearch.run", interrupted)
    path = write_scenario(tmp_path, scenario(tasks={"count": 30}))
    status, out, _ = invoke("stress", path, "--attack", "sybil-ring", "--search", "-j1")
    assert status == 130
    assert "it breaks when" in out
