"""The conformance suite passes every built-in plugin, and fails each kind of fault."""

import pytest

import crowdsim
import crowdsim.testing
from crowdsim.plugin_tools import conformance, conformance_markets

FAULTY = """
import random
import crowdsim

class Once(crowdsim.Strategy):
    def start(self, desk):
        for task in desk.tasks:
            desk.ask(task)
    def answered(self, desk, answer):
        desk.decide(answer.task, self.label(desk, answer))
    def label(self, desk, answer):
        return answer.label

class Unseeded(Once):
    def label(self, desk, answer):
        return random.randrange(2)

class HashOrder(Once):
    def label(self, desk, answer):
        return hash(str(answer.task)) % 2

class Remembers(Once):
    seen = {}
    def label(self, desk, answer):
        known = answer.task in self.seen
        self.seen[answer.task] = True
        return int(known)

class Binary(Once):
    def label(self, desk, answer):
        return [0, 1, 2][answer.label]

class IgnoresMisses(Once):
    def start(self, desk):
        self.tasks = list(desk.tasks)
    def worker_free(self, desk, worker):
        if self.tasks:
            desk.ask(self.tasks.pop(), worker=worker)

class DividesByVotes(Once):
    def finish(self, desk):
        1 / desk.votes(0).total
"""


@pytest.mark.parametrize("kind", ["strategy", "behavior", "aggregator"])
def test_every_built_in_conforms(kind):
    names = [plugin["name"] for plugin in crowdsim.plugins()["plugins"] if plugin["kind"] == kind]
    crowdsim.testing.assert_conforms(*names, kind=kind)


def test_each_fault_fails_its_own_check_with_advice(tmp_path):
    (tmp_path / "faulty.py").write_text(FAULTY)
    checks = crowdsim.check_plugin(tmp_path / "faulty.py", timed=False)["checks"]
    failed = {(c["plugin"], c["check"]): c["detail"] for c in checks if not c["passed"]}
    expected = {
        ("unseeded", "determinism"): "desk.rng",
        ("hash-order", "determinism"): "order of a set",
        ("remembers", "no state between runs"): "on the instance",
        ("binary", "many options"): "do not assume two",
        ("ignores-misses", "drops"): "missed()",
        ("divides-by-votes", "empty budget"): "ZeroDivisionError",
    }
    assert set(failed) == set(expected)
    assert all(words in failed[key] for key, words in expected.items())


def test_time_that_grows_with_the_job_fails():
    def took(seconds, assignments):
        return conformance_markets.TrialResult(
            None, None, {"metrics": {"assignments": assignments}}, seconds
        )

    assert conformance.time_check(took(0.1, 1000), took(0.9, 8000))["passed"]
    assert "keep running totals" in conformance.time_check(took(0.1, 1000), took(6, 8000))["detail"]
