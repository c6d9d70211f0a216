"""How a run unfolded over time, as its log tells it."""

from crowdsim.experiments.logs.timeline import read_timeline
from helpers import mean, run, scenario


def test_error_over_time_counts_only_the_tasks_that_have_arrived(tmp_path):
    crowd = {"accuracy": 1, "always_online": True, "work_time": 1}
    row = run(scenario(crowd=crowd, arrivals={"every": 100}), out=tmp_path).row("it")
    samples = read_timeline(next(tmp_path.glob("events/*")), "it", mean(row, "duration")).samples
    errors = [error for time, _, error in samples if time % 100 > 5 and error is not None]
    assert len(errors) > 50
    assert set(errors) == {0}
