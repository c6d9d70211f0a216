"""`job status` gives the job's own forecast, and its doubtful labels."""

import pytest

from crowdsim import job as jobs
from fake_platform import Platform, start


@pytest.mark.filterwarnings("ignore:.*forecast")
@pytest.mark.parametrize(
    ("changes", "cost"),
    [
        ({}, 3),
        ({"price": 1}, 30),
        ({"budget": 99}, 3),
        ({"budget": 2}, None),
        ({"params": {"overlap": 1}}, None),
    ],
)
def test_the_forecast_is_for_the_job_as_it_is_run(tmp_path, changes, cost):
    (tmp_path / "p.toml").write_text(
        'rounds = 2\nprice = 0.1\n[policy]\nstrategy = "fixed-overlap"\n'
        "[forecast]\ntasks = 100\ncost = 30\nerror_rate = 0.1"
    )
    job = start(tmp_path, tasks=10, strategy=None, policy=tmp_path / "p.toml", **changes)
    forecast = jobs.status(job, report=False)["forecast"]
    assert (forecast and forecast["cost"]) == pytest.approx(cost)


def test_the_doubtful_tasks_are_those_that_workers_disputed(tmp_path):
    job = start(tmp_path, tasks=100, params={"overlap": 2})
    Platform(tmp_path, dict.fromkeys("abcd", 0.95)).play(job)
    doubtful = jobs.status(job, report=False)["doubtful"]
    assert doubtful
    assert all(row["votes"] == {"cat": 1, "dog": 1} for row in doubtful)
