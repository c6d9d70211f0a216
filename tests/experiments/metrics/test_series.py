"""The summary row of a requester's replications."""

from typing import get_args

import crowdsim
from crowdsim.experiments.metrics.run_metrics import MetricName
from crowdsim.experiments.metrics.series import SummaryRow
from helpers import only_row, run, scenario


class Chatty(crowdsim.Strategy):
    def start(self, desk):
        heads = int(desk.rng.integers(3))
        desk.record("heads", heads)
        desk.note("always")
        if heads:
            desk.note(f"saw {heads} task{'s' * (heads > 1)}")
        desk.stop()


def test_notes_say_how_many_replications_gave_them():
    results = run(scenario(Chatty, replications=12))
    noisy = sum(map(bool, results.series[0].values("recorded:heads").values()))
    assert 0 < noisy < 12
    assert results.row("it")["note_replications"] == [12, noisy]


def test_the_types_name_the_very_metrics_that_runs_give():
    tasks = {"count": 20, "options": 3, "ordered": True, "mistake_costs": {"0": 2, "1": 1, "2": 1}}
    row = only_row(scenario(tasks=tasks, arrivals={"per_hour": 60, "max_wait": 600}))
    measured = {key for key, value in row.items() if isinstance(value, dict) and "mean" in value}
    assert measured == set(get_args(MetricName))
    assert SummaryRow.__required_keys__ <= set(row) <= set(SummaryRow.__annotations__)
