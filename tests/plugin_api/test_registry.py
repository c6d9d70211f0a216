"""Finding plugins, and naming them in errors."""

import json

import pytest

import crowdsim
from helpers import Log, cli, mean, only_row, run, scenario, write_scenario

ONCE = """
import attrs
import crowdsim

@attrs.define
class AskOnce(crowdsim.Strategy):
    fail_after: int = crowdsim.param(1000, at_least=0)

    def start(self, desk):
        print("chatter")
        for task in desk.tasks:
            desk.ask(task)

    def answered(self, desk, answer):
        self.fail_after -= 1
        desk.decide(answer.task, answer.label)
"""
HOOK = """
@crowdsim.hookimpl
def crowdsim_strategies():
    return {%r: AskOnce}
"""


def plugin(folder, text, name="mine.py"):
    (folder / name).write_text(text)
    return str(folder / name)


def test_a_file_needs_no_hook(tmp_path):
    plugin(tmp_path, ONCE)
    path = write_scenario(tmp_path, scenario("ask-once", plugins=["mine.py"], replications=2))
    done = cli("run", path, "--json", "--no-report", "--jobs", 2, "--out", tmp_path / "out")
    assert mean(json.loads(done.stdout)["results"][0], "answers_per_task") == 1


def test_hooks_in_a_module_name_their_classes(tmp_path, monkeypatch):
    plugin(
        tmp_path, "from __future__ import annotations\n" + ONCE + HOOK % "one-shot", "a_module.py"
    )
    monkeypatch.syspath_prepend(tmp_path)
    assert mean(only_row(scenario("one-shot", plugins=["a_module"])), "coverage") == 1
    with pytest.raises(crowdsim.InputError, match="fail_after: must be a whole number"):
        run(scenario("one-shot", {"fail_after": "x"}, plugins=["a_module"]))
    with pytest.raises(crowdsim.InputError, match="unknown strategy"):
        run(scenario("one-shot"))


def test_entry_points_load_and_a_broken_one_breaks_nothing_else(tmp_path, monkeypatch):
    plugin(tmp_path, ONCE, "sound_plugin.py")
    plugin(tmp_path, "import not_installed_anywhere", "broken_plugin.py")
    info = tmp_path / "theirs-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: theirs\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[crowdsim]\na = sound_plugin\nb = broken_plugin\n")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.warns(UserWarning, match="broken_plugin.*not_installed_anywhere"):
        assert mean(only_row(scenario("ask-once")), "coverage") == 1


def test_a_missing_name_mentions_the_file_that_failed(tmp_path):
    data = scenario("ask-once", plugins=[plugin(tmp_path, "def broken(:")])
    with (
        pytest.warns(UserWarning, match="failed to load"),
        pytest.raises(crowdsim.InputError, match=r"mine\.py.*SyntaxError"),
    ):
        run(data)


def test_a_name_clash_names_both_sources(tmp_path):
    with pytest.raises(crowdsim.InputError, match=r"'requallo'.*crowdsim_strategies.*mine\.py"):
        run(scenario(plugins=[plugin(tmp_path, ONCE + HOOK % "requallo")]))


def test_an_exception_names_plugin_callback_and_time_and_keeps_the_log(tmp_path):
    data = scenario("ask-once", {"fail_after": 7}, plugins=[plugin(tmp_path, ONCE)])
    data["requesters"].append({"name": "sound", "strategy": "fixed-overlap"})
    with pytest.raises(crowdsim.RunError) as caught:
        run(data, out=tmp_path / "out")
    log = Log(min((tmp_path / "out/events").iterdir()))
    assert len(log("assignment")) == 8
    when = log("assignment")[-1]["ended_at"]
    assert f"strategy 'ask-once' failed in answered() at virtual time {when:.1f} s" in str(
        caught.value
    )
    assert "mine.py, line 15" in str(caught.value)
    assert mean(caught.value.results.row("sound"), "coverage") == 1


@pytest.mark.parametrize("returned", [2, -1, "yes", 0.5])
def test_a_behavior_must_return_a_label(returned):
    class Odd(crowdsim.Behavior):
        def answer(self, question):
            return returned

    with pytest.raises(
        crowdsim.RunError, match=r"behavior 'odd' failed in answer\(\).*a label is 0 to 1"
    ):
        run(scenario(crowd={"behavior": Odd}))
