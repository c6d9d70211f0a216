"""`crowdsim stress` prints its verdict before it searches for worse attacks."""

from helpers import scenario, write_scenario


def test_a_stress_verdict_is_printed_before_a_search_that_is_interrupted(
    invoke, tmp_path, monkeypatch
):
    async def interrupted(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("crowdsim.experiments.stress.attack_search.Search.run", interrupted)
    path = write_scenario(tmp_path, scenario(tasks={"count": 30}))
    status, out, _ = invoke("stress", path, "--attack", "sybil-ring", "--search", "-j1")
    assert status == 130
    assert "it breaks when" in out
