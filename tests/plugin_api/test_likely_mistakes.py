"""Likely mistakes in a plugin's class are pointed out."""

import json
import threading
import warnings

import attrs
import pytest

import crowdsim
from crowdsim.plugin_api.likely_mistakes import likely_mistakes
from crowdsim.plugin_api.registry import Registry
from helpers import run, scenario
from scripted_strategy import OneEach

SLIPS = [
    ("Behavior", "def return_anew(self, blocked): return True", "did you mean returns_anew()"),
    ("Behavior", "honnest = True", "did you mean honest?"),
    ("Behavior", "def answer(self, q): q.belief", "can end without"),
    ("Behavior", "def answer(self, q):\n        if q.draw < 2: return 0", "can end without"),
    ("Behavior", "def answer(self, q): return", "can end without"),
    ("Behavior", "rate: float = crowdsim.param(0.5)", "lacks @attrs.define"),
    ("Behavior", "async def returns_anew(self, blocked): return False", "never awaited"),
    ("Strategy", "def on_answer(self, desk, answer): pass", "did you mean answered()"),
    ("Strategy", "def start(self, desk): yield desk.ask(0)", "body never runs"),
    ("Strategy", "def answered(self, desk, answer): return answer.label", "is ignored"),
]


@pytest.mark.parametrize(("base", "body", "words"), SLIPS)
def test_a_slip_is_a_warning_in_a_run(tmp_path, base, body, words):
    path = tmp_path / "mine.py"
    path.write_text(f"import crowdsim\nclass Mine(crowdsim.{base}):\n    {body}\n")
    keys = {"crowd": {"behavior": "mine"}} if base == "Behavior" else {"strategy": "mine"}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        run(scenario(**keys, plugins=[str(path)], replications=2, tasks={"count": 3}))
    assert sum(words in str(warning.message) for warning in caught) == 1


def test_a_slip_is_a_failure_in_check_plugin(invoke, tmp_path):
    (tmp_path / "mine.py").write_text(
        f"import crowdsim\nclass Mine(crowdsim.Behavior):\n    {SLIPS[0][1]}\n"
    )
    status, output, _ = invoke("check-plugin", "mine.py", "--json")
    failed = [check["check"] for check in json.loads(output)["checks"] if not check["passed"]]
    assert (status, "a likely slip" in failed) == (1, True)


def test_a_missing_decorator_is_named_where_it_breaks():
    class Bare(crowdsim.Strategy):
        lead: int = crowdsim.param(3)

        def start(self, desk):
            desk.note(self.lead > 2)

    with (
        pytest.warns(UserWarning, match="lacks"),
        pytest.raises(crowdsim.RunError, match="@attrs"),
    ):
        run(scenario(Bare))
    with (
        pytest.warns(UserWarning, match="lacks"),
        pytest.raises(crowdsim.InputError, match="@attrs"),
    ):
        run(scenario(Bare, {"lead": 2}))


def test_a_class_attribute_that_became_a_field_is_a_slip():
    @attrs.define
    class Typed(crowdsim.Behavior):
        honest: bool = True

    assert "`honest` is read from the class" in likely_mistakes(Typed)[0]


def test_sound_code_has_no_slips():
    @attrs.define
    class Sound(crowdsim.Strategy):
        started: bool = False

        def answer(self, desk):
            return desk

        def start(self, desk):
            return self.answer(desk).ask(0)

        def best_label(self, desk, task):
            with threading.Lock():
                return 0

    for plugin in (Sound, OneEach, *(one.cls for one in Registry().all())):
        assert likely_mistakes(plugin) == ()
