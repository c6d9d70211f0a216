"""A saved policy starts a job, and the attacks show what cheaters would do to that job."""

import importlib
import json
import shlex
import tomllib

import attrs
import pytest

import crowdsim
from crowdsim.advice.attack_check import under_attack
from crowdsim.advice.goal import Goal
from crowdsim.advice.measurements import Contest
from crowdsim.advice.pilot import Bench
from crowdsim.experiments.runs.executors import Executor
from helpers import mean, scenario, write_scenario

FEW_STARS = scenario(
    tasks={"count": 300, "gold": 30},
    workers=[
        {"name": "crowd", "count": 27, "accuracy": 0.7, "always_online": True},
        {"name": "good", "count": 3, "accuracy": 0.98, "always_online": True},
    ],
)
MIXED_SKILL = scenario(
    tasks={"count": 300}, crowd={"count": 30, "accuracy": {"uniform": [0.55, 0.98]}}
)
START = ("--items", "items.csv", "--id", "id", "--policy", "p.toml")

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


@pytest.fixture(autouse=True)
def items(tmp_path):
    (tmp_path / "items.csv").write_text("id\n" + "".join(f"t{n}\n" for n in range(50)))


@pytest.fixture
def few_rivals(monkeypatch):
    """Only the scenario's own strategy and the baseline race, which is quick."""
    choice = importlib.import_module("crowdsim.advice.policy_choice")
    every, kept = choice.candidates, ("thrifty", "fixed-overlap")
    monkeypatch.setattr(
        choice, "candidates", lambda *given: (x for x in every(*given) if x[0]["strategy"] in kept)
    )
    monkeypatch.setattr(choice, "tailored", lambda *_: ())


@pytest.fixture
def advised(invoke, tmp_path, few_rivals):
    def call(first_line, *flags, **tasks):
        (tmp_path / "my own.py").write_text(THRIFTY.format(first_line))
        world = scenario(tasks={"count": 40, **tasks}, crowd={"accuracy": 1}, plugins=["my own.py"])
        path = write_scenario(tmp_path, world)
        status, out, _ = invoke("recommend", path, "--target-error", 0.2, "-j1", *flags)
        assert status == 0
        return out

    return call


def said_flags(out):
    return shlex.split(out.partition("`crowdsim job start")[2].partition("`")[0])


@pytest.mark.slow
def test_the_saved_policy_starts_a_job_where_index_routing_is_cheapest(invoke, tmp_path):
    path = write_scenario(tmp_path, FEW_STARS)
    flags = ("--target-error", 0.08, "--save", "p.toml", "--no-attacks")
    status, out, _ = invoke("recommend", path, *flags)
    assert invoke("job", "start", "job", *START)[0] == status == 0
    assert "index-routing" in out.partition("left out what a job cannot run")[2]


@pytest.mark.parametrize(
    ("first_line", "strategy", "params"),
    [
        ("pass", "thrifty", {"share": 0.9}),
        ("len(desk.online)", "fixed-overlap", {"overlap": 1}),
        ("desk.wake_in(1)", "fixed-overlap", {"overlap": 1}),
        ("assert desk.rounds_left is None", "fixed-overlap", {"overlap": 1}),
        ("self.share < 0.95 and len(desk.online)", "thrifty", {"share": 0.95}),
    ],
)
def test_a_job_starts_as_the_advice_says_whatever_a_plugin_needs(
    advised, invoke, tmp_path, first_line, strategy, params
):
    out = advised(first_line, "--save", "p.toml", "--no-attacks")
    assert invoke("job", "start", "job", *START, *said_flags(out))[0] == 0
    saved = tomllib.loads((tmp_path / "p.toml").read_text())["policy"]
    assert (saved["strategy"], saved["params"]) == (strategy, params)
    assert ("settings of thrifty" in out) == (first_line != "pass")


def test_a_policy_that_needs_gold_says_so(advised, invoke, tmp_path):
    out = advised("min(desk.gold)", "--save", "p.toml", "--no-attacks", gold=2)
    assert "runs it, if you give it your 2 gold tasks with --gold" in out
    (tmp_path / "gold.csv").write_text("id,truth\nt0,0\nt1,1\n")
    assert invoke("job", "start", "job", *START, *said_flags(out), "--gold", "gold.csv")[0] == 0


def test_unsaved_advice_says_that_a_job_cannot_run_it(advised):
    out = advised("len(desk.online)", "--no-attacks")
    assert "use thrifty" in out
    assert "`crowdsim job start` cannot run this policy: 'thrifty' cannot work in rounds" in out


def test_labels_that_no_job_takes_are_said_to_be_the_obstacle(advised, invoke):
    out = advised("pass", "--save", "p.toml", "--no-attacks", options=["a", "A"])
    assert "cannot run this policy: the policy: a job needs 2 to" in out
    assert "runs it" not in out
    assert invoke("job", "start", "job", *START)[0] == 2


@pytest.mark.slow
def test_the_advice_says_when_its_attacks_break_it(advised, tmp_path):
    out = advised("pass", "--save", "p.toml")
    assert out.splitlines()[-1].startswith("Warning: Cheaters break thrifty")
    assert "# Cheaters break thrifty" in (tmp_path / "p.toml").read_text()
    found = json.loads(advised("pass", "--json"))
    assert found["warnings"][0].startswith("Cheaters break thrifty")
    assert found["broken_by"] in found["attacks"]


@pytest.mark.usefixtures("few_rivals")
def test_a_policy_that_keeps_to_its_target_under_attack_is_not_called_broken():
    found = crowdsim.recommend(scenario(), target_error=1, jobs=1)
    assert found["attacks"]
    assert found["broken_by"] is None


@pytest.mark.slow
@pytest.mark.parametrize("rounds", [None, 5])
def test_the_attacks_show_that_a_fast_ring_captures_the_job(rounds):
    found = crowdsim.recommend(MIXED_SKILL, target_error=0.08, rounds=rounds)
    assert found["strategy"] == "bayes-guard"
    (ring,) = (x for x in found["attacks"][:5] if (x["attack"], x["speed"]) == ("sybil-ring", 10))
    # It captures about two jobs in three, so five runs all miss that once in 200 times.
    assert ring["worst_run"] > 0.9
    assert found["warnings"][0].startswith("Cheaters break bayes-guard")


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


RUNS = []


def test_an_attack_is_not_dropped_after_one_lucky_run():
    RUNS.clear()
    world = scenario(crowd={"accuracy": 1, "always_online": True}, plugins=[LateStarter])
    contest = Contest(Bench(world, Executor(1), None), Goal(error=0.1), 1, 50, 2000.0)
    policy = {"strategy": "fixed-overlap", "params": {"overlap": 1}}
    worst = under_attack(contest, policy, "error_rate")[0]
    assert worst["attack"] == "late-starter"
    assert mean(worst, "error_rate") > 0.5
