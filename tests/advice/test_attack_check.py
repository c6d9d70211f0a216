"""The attack check shows what cheaters would do to the recommended policy."""

import functools
import json

import attrs
import pytest

import crowdsim
from advice_helpers import (
    evaluator_for,
    keep_few_rivals,
    recommend_with_thrifty,
)
from crowdsim.advice.attack_check import try_all_attacks
from crowdsim.advice.environment import Environment
from crowdsim.advice.evaluator import Evaluator
from crowdsim.advice.goal import Goal
from crowdsim.common.error_measure import ERROR
from crowdsim.experiments.runs.executors import Executor
from helpers import mean, scenario

MIXED_SKILL = scenario(
    tasks={"count": 300}, crowd={"count": 30, "accuracy": {"uniform": [0.55, 0.98]}}
)


@pytest.fixture
def advised(invoke, tmp_path, monkeypatch):
    keep_few_rivals(monkeypatch)
    return functools.partial(recommend_with_thrifty, invoke, tmp_path)


def test_a_miniature_keeps_the_work_of_each_person_and_every_model():
    workers = [{"name": "people", "count": 200}, {"name": "model", "count": 2, "model": True}]
    small = Environment(
        {"tasks": {"count": 1000}, "workers": workers}, Executor(1), None
    ).miniature()
    assert (small.tasks, [one["count"] for one in small.world["workers"]]) == (200, [40, 2])


@attrs.define
class DistrustsTheQuick(crowdsim.Strategy):
    """Takes the first answer that took a person's time."""

    def start(self, desk):
        for task in desk.tasks:
            desk.ask(task)

    def answered(self, desk, answer):
        if answer.seconds < 10:
            desk.block(answer.worker)
            desk.ask(answer.task)
        else:
            desk.decide(answer.task, answer.label)


def test_slow_attacks_are_tried_on_a_policy_that_catches_fast_ones():
    evaluator = evaluator_for(
        Goal(error=0.1), 100, accuracy=1, crowd={"work_time": 30}, plugins=[DistrustsTheQuick]
    )
    worst = try_all_attacks(evaluator, {"strategy": "distrusts-the-quick", "params": {}}, ERROR)[0]
    assert worst["speed"] == 1
    assert mean(worst, "error_rate") == pytest.approx(0.3, abs=0.05)


@pytest.mark.slow
def test_the_advice_says_when_its_attacks_break_it(advised, tmp_path):
    out = advised("pass", "--save", "p.toml")
    assert out.splitlines()[-1].startswith("Warning: Cheaters break thrifty")
    assert "# Cheaters break thrifty" in (tmp_path / "p.toml").read_text()
    result = json.loads(advised("pass", "--json"))
    assert result["warnings"][0].startswith("Cheaters break thrifty")
    assert result["broken_by"] in result["attacks"]


def test_a_policy_that_keeps_to_its_target_under_attack_is_not_called_broken(monkeypatch):
    keep_few_rivals(monkeypatch)
    result = crowdsim.recommend(scenario(), target_error=1, jobs=1)
    assert result["attacks"]
    assert result["broken_by"] is None


@pytest.mark.slow
@pytest.mark.parametrize("rounds", [None, 5])
def test_the_attacks_show_that_a_fast_ring_captures_the_job(rounds):
    result = crowdsim.recommend(MIXED_SKILL, target_error=0.08, rounds=rounds)
    assert result["strategy"] == "bayes-guard"
    (ring,) = (x for x in result["attacks"][:5] if (x["attack"], x["speed"]) == ("sybil-ring", 10))
    # It captures about two jobs in three, so five runs all miss that once in 200 times.
    assert ring["worst_run"] > 0.9
    assert result["warnings"][0].startswith("Cheaters break bayes-guard")


RUNS = []


@attrs.define
class LateStarter(crowdsim.Behavior):
    """Harmless in its first run. From then on it lies, and takes nearly all of the work."""

    attack = True
    speed: float = 100.0
    is_lying: bool = attrs.field(init=False, default=False)

    def start(self, workplace):
        if not any(workplace.shared is one for one in RUNS):
            RUNS.append(workplace.shared)
        self.is_lying = len(RUNS) > 1

    def pace(self):
        return self.speed

    def answer(self, question):
        return question.decoy if self.is_lying else question.truth


def test_an_attack_is_not_dropped_after_one_lucky_run():
    RUNS.clear()
    world = scenario(crowd={"accuracy": 1, "always_online": True}, plugins=[LateStarter])
    evaluator = Evaluator(Environment(world, Executor(1), None), Goal(error=0.1), 1, 50, 2000.0)
    policy = {"strategy": "fixed-overlap", "params": {"overlap": 1}}
    worst = try_all_attacks(evaluator, policy, ERROR)[0]
    assert worst["attack"] == "late-starter"
    assert mean(worst, "error_rate") > 0.5
