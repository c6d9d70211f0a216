"""`desk.pass_over` turns a worker away without blocking them."""

import json

from crowdsim_strategies.fixed_overlap import FixedOverlap
from helpers import run, scenario


def test_a_worker_who_is_passed_over_stops_coming(tmp_path):
    class Choosy(FixedOverlap):
        def answered(self, desk, answer):
            desk.pass_over(0)
            super().answered(desk, answer)

    results = run(scenario(Choosy, tasks={"count": 500}), out=tmp_path / "out")
    name = results.workers.filter(number=0)["worker"][0]
    lines = next((results.folder / "events").iterdir()).read_text().splitlines()
    visitors = [event["worker"] for event in map(json.loads, lines) if event["event"] == "visit"]
    assert (visitors.count(name), len(visitors) > 50) == (1, True)
    assert not results.workers["blocked"].any()
