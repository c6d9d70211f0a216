"""Whom `index-routing` asks, and which answers it learns from."""

from collections import Counter

import pytest

from crowdsim.testing import ManualDesk
from crowdsim_strategies.index_routing import IndexRouting
from helpers import logged, scenario


def test_index_routing_always_asks_the_best_index(tmp_path):
    crowd = {"accuracy": {"uniform": [0.5, 1]}, "always_online": True}
    _, log = logged(
        scenario(
            "index-routing",
            {"self_scoring": True, "parallel": 1},
            crowd=crowd,
            tasks={"count": 150},
        ),
        tmp_path,
    )
    workers, answers, agreed, said = [w["worker"] for w in log("worker")], Counter(), Counter(), {}

    def index(worker):
        n = answers[worker]
        return agreed[worker] / n + n**-0.5 if n else 2

    for line in log.lines:
        if line["event"] == "assignment":
            assert index(line["worker"]) == pytest.approx(
                max(index(w) for w in workers if w not in said)
            )
            said[line["worker"]] = line["label"]
        elif line["event"] == "decision":
            answers.update(said.keys())
            agreed.update(worker for worker, label in said.items() if label == line["label"])
            said = {}
    assert answers.total() > 300


@pytest.mark.parametrize(("self_scoring", "judged"), [(False, 0), (True, 1)])
def test_index_routing_learns_nothing_from_a_lone_answer(self_scoring, judged):
    strategy = IndexRouting(max_answers=1, self_scoring=self_scoring)
    worker = ManualDesk(strategy).answer(0, 1)
    assert strategy._answers[worker] == judged  # noqa: SLF001
