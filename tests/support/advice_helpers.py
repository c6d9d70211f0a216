"""What the tests of `recommend` and its parts share."""

import crowdsim
from crowdsim.advice import policy_choice
from crowdsim.advice.environment import Environment
from crowdsim.advice.evaluator import Evaluator
from crowdsim.advice.goal import Goal
from crowdsim.advice.policy_choice import advise
from crowdsim.advice.testbed import file_testbed, scenario_testbed
from crowdsim.experiments.runs.executors import Executor
from crowdsim.simulator.scenario.loading import to_plain
from helpers import (
    scenario,
    write_scenario,
)

#: On a perfect crowd it beats every built-in strategy, since it leaves a tenth of the tasks out.
THRIFTY = """
import attrs, crowdsim

@attrs.define
class Thrifty(crowdsim.Strategy):
    share: float = crowdsim.param(0.9, search=(0.9, 0.95))

    def start(self, desk):
        {}
        for task in desk.tasks:
            if task < self.share * len(desk.tasks):
                desk.ask(task)
            else:
                desk.decide(task, 0)

    def answered(self, desk, answer):
        desk.decide(answer.task, answer.label)
"""


def evaluator_for(goal, tasks=400, accuracy=0.8, **tables):
    crowd = {"count": 30, "accuracy": accuracy, "always_online": True} | tables.pop("crowd", {})
    world = to_plain(
        crowdsim.load_scenario(scenario(crowd=crowd, tasks={"count": tasks}, **tables))
    )
    return Evaluator(Environment(world, Executor(1), None), goal, 1, tasks, 40.0 * tasks)


def overlaps(*numbers):
    return [{"strategy": "fixed-overlap", "params": {"overlap": n}} for n in numbers]


def first_result(source, target=None, budget=None, tasks=None):
    with Executor(1) as executor:
        if isinstance(source, dict):
            testbed = scenario_testbed(crowdsim.load_scenario(source), tasks, None, executor, None)
        else:
            testbed = file_testbed(source, {}, tasks, 1.0, 1, executor, None)
        return advise(testbed, Goal(error=target, budget=budget), 1).recommended_policy()


def keep_few_rivals(monkeypatch):
    """Let only the scenario's own strategy and the baseline race, which is quick."""
    every, kept = policy_choice.candidate_families, ("thrifty", "fixed-overlap")

    def few(*arguments):
        return (family for family in every(*arguments) if family[0]["strategy"] in kept)

    monkeypatch.setattr(policy_choice, "candidate_families", few)


def recommend_with_thrifty(invoke, folder, first_line, *flags, **tasks):
    """What `recommend` prints for a perfect crowd and THRIFTY, whose `start` has this line."""
    (folder / "my own.py").write_text(THRIFTY.format(first_line))
    world = scenario(tasks={"count": 40, **tasks}, crowd={"accuracy": 1}, plugins=["my own.py"])
    path = write_scenario(folder, world)
    status, out, _ = invoke("recommend", path, "--target-error", 0.2, "-j1", *flags)
    assert status == 0
    return out
