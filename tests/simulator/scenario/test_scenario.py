"""Loading, checking and sweeping a scenario."""

import numpy as np
import pytest

import crowdsim
from helpers import run, scenario, write_scenario


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("sede=1", "sede: unknown key 'sede'; did you mean 'seed'?"),
        (
            "workers.crowd.acuracy=0.5",
            "workers.crowd.acuracy: unknown key 'acuracy'; did you mean 'accuracy'?",
        ),
        (
            "workers.crowd.accuracy=1.5",
            "workers.crowd.accuracy: must be at least 0 and at most 1, not 1.5",
        ),
        ("workers.crowd.accuracy=nan", "must be a finite number"),
        ("workers.crowd.accuracy={ betta = [1, 2] }", "did you mean 'beta'?"),
        ("workers.crowd.away={ uniform = [5, 1] }", "low must not exceed high"),
        ("workers.crowd.behavior=malicous", "did you mean 'malicious'?"),
        ("workers.crowd.count=true", "workers.crowd.count: must be a whole number, not True"),
        ("workers.crowd.accuracy_by_type={ dog = 1 }", "unknown task type 'dog'"),
        ("workers.crod.count=1", "did you mean 'crowd'?"),
        ("tasks.count=2.5", "tasks.count: must be a whole number"),
        ("tasks.prior=[0.5, 0.2]", "must add up to 1"),
        ("market.mode=share", "did you mean 'shared'?"),
        ("requesters.it.strategy=fixed_overlap", "requesters.it.strategy: unknown strategy"),
        (
            "requesters.it.params.overlp=1",
            "requesters.it.params.overlp: unknown key 'overlp'; did you mean 'overlap'?",
        ),
        ("requesters.it.sweep.overlap=[3, 0]", "requesters.it.sweep.overlap: must be at least 1"),
        ("requesters.it.sweep.budgt=[3]", "did you mean 'budget'?"),
        ("requesters.it.budget=-1", "requesters.it.budget: must be at least 0"),
        ("sweep.tasks.count=[5, -5]", "at the sweep point tasks.count=-5"),
        ("trace.answers=x.csv", "replaces [tasks] and [[workers]]"),
    ],
)
def test_a_bad_scenario_gets_one_message(invoke, tmp_path, setting, message):
    path = write_scenario(tmp_path, scenario())
    status, out, err = invoke("run", path, "--set", setting)
    assert (status, out) == (2, "")
    assert err.startswith(f"error: {path}: ")
    assert message in err
    assert err.count("\n") == 1
    assert not (tmp_path / "results").exists()


def test_unreadable_files_are_explained(invoke, tmp_path):
    (tmp_path / "bad.toml").write_text("[tasks\n")
    assert "bad.toml: is not valid TOML" in invoke("validate", "bad.toml")[2]
    assert "did you mean 'quickstart'?" in invoke("validate", "quikstart")[2]
    assert "is a folder" in invoke("validate", tmp_path)[2]


def test_a_scenario_built_in_python_equals_one_loaded(tmp_path):
    built = crowdsim.Scenario(
        name="test",
        seed=1,
        tasks=crowdsim.Tasks(count=50),
        workers=[crowdsim.Workers(name="crowd", count=10, accuracy=0.8)],
        requesters=[
            crowdsim.Requester(
                name="it", strategy="fixed-overlap", sweep={"overlap": np.arange(1, 3)}
            )
        ],
    )
    path = write_scenario(tmp_path, scenario(requester={"sweep": {"overlap": [1, 2]}}))
    assert run(built).summary == run(path).summary


def test_the_resolved_scenario_runs_to_the_same_results(tmp_path):
    data = scenario(sweep={"tasks.ease": [1, {"uniform": [0, 1]}]}, requester={"budget": 90})
    first = run(data, out=tmp_path, seed=9)
    assert run(tmp_path / "scenario.toml").summary == first.summary != run(data).summary


def test_sweeps_multiply_and_label_their_points():
    data = scenario(requester={"sweep": {"overlap": [1, 3]}}, sweep={"workers.crowd.price": [1, 2]})
    costs = {
        tuple(row["point"].values()): row["cost"]["mean"] for row in run(data).summary["results"]
    }
    assert costs == {(1, 1): 50, (1, 3): 150, (2, 1): 100, (2, 3): 300}
