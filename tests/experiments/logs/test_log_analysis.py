"""`analyze` agrees with an untouched log, and notices a changed one."""

import pytest

import crowdsim
from experiment_helpers import awkward_results, first_log
from helpers import SHARED, needs_shared, run, scenario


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
def test_an_altered_line_is_noticed(invoke, tmp_path, old, new, message):
    folder = awkward_results(tmp_path)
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
