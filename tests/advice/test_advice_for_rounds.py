"""What `recommend` forecasts for a job in rounds, against the same job played for real."""

import pytest

import crowdsim
from fake_platform import Platform, error, write
from helpers import near_rate, scenario


@pytest.mark.slow
def test_advice_for_rounds_is_the_cost_of_the_job_as_it_is_run(tmp_path):
    tasks, crowd = 600, {"count": 15, "accuracy": 0.85, "price": 0.1}
    data = scenario(tasks={"count": tasks, "options": ["cat", "dog"]}, crowd=crowd)
    found = crowdsim.recommend(data, target_error=0.04, rounds=3, save=tmp_path / "p.toml", jobs=1)
    items = write(tmp_path / "items.csv", ["id"], [[f"t{n}"] for n in range(tasks)])
    crowdsim.job.start(job := tmp_path / "job", items=items, id="id", policy=tmp_path / "p.toml")
    last = Platform(tmp_path).play(job)[-1]
    assert last["round"] <= found["rounds"] == 3
    # The interval is that of a mean of 16 runs, and this is one run.
    assert (
        abs(last["spent"] - found["cost"]["mean"])
        <= 8 * (found["cost"]["high"] - found["cost"]["mean"]) + 1e-6
    )
    assert near_rate(error(job), found["error_rate"]["mean"], tasks)
    assert crowdsim.job.status(job, report=False)["forecast"]["cost"] == pytest.approx(
        found["cost"]["mean"], rel=1e-3
    )
