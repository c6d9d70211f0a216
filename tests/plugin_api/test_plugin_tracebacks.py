"""A plugin's exception reaches the user with its own traceback."""

import traceback

import pytest

import crowdsim
from helpers import run, scenario

FAILING = """
import threading
import crowdsim

class Odd(Exception):
    def __init__(self, first, second):
        super().__init__("odd")
        self.lock = threading.Lock()

def helper():
    {}

class Failing(crowdsim.Strategy):
    def start(self, desk):
        helper()
"""


def failing(tmp_path, statement="1 / 0"):
    (tmp_path / "failing.py").write_text(FAILING.format(statement))
    return scenario("failing", plugins=[str(tmp_path / "failing.py")], replications=2)


@pytest.mark.parametrize(
    ("jobs", "statement", "words"),
    [
        (1, "1 / 0", "ZeroDivision"),
        (2, "1 / 0", "ZeroDivision"),
        (2, "raise Odd(1, 2)", "Odd: odd"),
    ],
)
def test_a_plugins_exception_comes_with_its_own_traceback(tmp_path, jobs, statement, words):
    with pytest.raises(crowdsim.RunError) as failure:
        run(failing(tmp_path, statement), jobs=jobs, out=tmp_path / "out")
    cause = failure.value.__cause__
    frames = traceback.extract_tb(cause.__traceback__)[-2:]
    assert [(frame.name, frame.lineno) for frame in frames] == [("start", 15), ("helper", 11)]
    assert words in repr(cause)


def test_a_runaway_recursion_crosses_processes_too(tmp_path):
    with pytest.raises(crowdsim.RunError, match="RecursionError") as failure:
        run(failing(tmp_path, "helper()"), jobs=2)
    assert isinstance(failure.value.__cause__, RecursionError)


def test_the_flag_prints_the_traceback(invoke, tmp_path):
    failing(tmp_path)
    (tmp_path / "a.toml").write_text(
        'plugins = ["failing.py"]\n[tasks]\ncount = 5\n[[workers]]\nname = "w"\ncount = 3\n'
        '[[requesters]]\nname = "it"\nstrategy = "failing"\n'
    )
    for command in (["run", "a.toml"], ["check-plugin", "failing.py"]):
        status, _, errors = invoke(*command, "--traceback")
        assert (status, "in helper\n    1 / 0" in errors) == (1, True)
        errors = invoke(*command)[2]
        assert ("Traceback" in errors, "--traceback" in errors) == (False, True)
    (tmp_path / "failing.py").write_text("import crowdsim\n\ncrowdsim.Stratgy\n")
    errors = invoke("validate", "a.toml", "--traceback")[2]
    assert ("failing.py, line 3)" in errors, "\n    crowdsim.Stratgy" in errors) == (True, True)
