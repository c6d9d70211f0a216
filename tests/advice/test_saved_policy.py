"""A saved policy starts a job, or the advice says why it cannot."""

import functools
import shlex
import tomllib

import pytest

from advice_helpers import keep_few_rivals, recommend_with_thrifty
from helpers import scenario, write_scenario

FEW_STARS = scenario(
    tasks={"count": 300, "gold": 30},
    workers=[
        {"name": "crowd", "count": 27, "accuracy": 0.7, "always_online": True},
        {"name": "good", "count": 3, "accuracy": 0.98, "always_online": True},
    ],
)


START = ("--items", "items.csv", "--id", "id", "--policy", "p.toml")


@pytest.fixture(autouse=True)
def items(tmp_path):
    (tmp_path / "items.csv").write_text("id\n" + "".join(f"t{n}\n" for n in range(50)))


@pytest.fixture
def advised(invoke, tmp_path, monkeypatch):
    keep_few_rivals(monkeypatch)
    return functools.partial(recommend_with_thrifty, invoke, tmp_path)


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
