"""docs/python.md names what there is, and its examples print what it shows."""

import doctest
import functools
import inspect
import re

import attrs
import polars as pl
import pytest

import crowdsim
from helpers import ROOT, run, scenario

PAGE = (ROOT / "docs/python.md").read_text()


def first_cells(text):
    """The names in code in the first column of the text's tables."""
    cells = re.findall(r"^\| (`.*?`) \|", text, re.MULTILINE)
    return [name for cell in cells for name in re.findall(r"`(.*?)`", cell)]


def columns(heading):
    return set(first_cells(PAGE.split(f"\n### {heading}\n")[1].split("\n#")[0]))


def test_every_public_name_is_on_the_page():
    named = {name.partition("(")[0] for name in first_cells(PAGE)}
    named |= set(re.findall(r"`crowdsim\.(\w+)\.?`", PAGE))
    public = {*crowdsim.__all__, *(f"job.{name}" for name in crowdsim.job.__all__)}
    public |= {f"testing.{name}" for name in crowdsim.testing.__all__}
    assert not public - named


def test_functions_have_the_arguments_shown():
    calls = [name.removesuffix(")").split("(") for name in first_cells(PAGE) if "(" in name]
    assert calls
    for name, arguments in calls:
        owner = crowdsim.Results if hasattr(crowdsim.Results, name) else crowdsim
        function = functools.reduce(getattr, name.split("."), owner)
        real = [one for one in inspect.signature(function).parameters if one != "self"]
        assert arguments.replace("*", "").split(", ") == real, name


@attrs.define
class Recorder(crowdsim.Strategy):
    def start(self, desk):
        desk.record("tasks", len(desk.tasks))

    def task_arrived(self, desk, task):
        desk.ask(task)

    def answered(self, desk, answer):
        desk.decide(answer.task, answer.label)


def test_the_frames_have_the_columns_shown(tmp_path):
    everything = scenario(
        Recorder,
        crowd={"crowd": "locals"},
        tasks={
            "count": 5,
            "options": ["a", "b"],
            "ordered": True,
            "mistake_costs": {"a": 2, "b": 1},
        },
        arrivals={"every": 60},
        sweep={"market.fee": [0.1]},
    )
    results, shared = run(everything, out=tmp_path), columns("Columns of all five frames")
    for name in ("runs", "assignments", "tasks", "workers", "recorded"):
        real = {re.sub(":.*", ":NAME", column) for column in getattr(results, name).columns}
        assert real == shared | columns(f"`{name}`"), name
    answers = pl.DataFrame({"task": [*"aabb"], "worker": [*"xyxy"], "label": [*"ppqp"]})
    for function in (crowdsim.aggregate, crowdsim.inspect):
        assert {*function(answers).frame.columns} == columns(f"The frame of `{function.__name__}`")


@pytest.mark.slow
def test_the_examples_print_what_is_shown(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    session = "\n".join(re.findall(r"```pycon\n(.*?)```", PAGE, re.DOTALL))
    examples = doctest.DocTestParser().get_doctest(session, {}, "python.md", None, 0)
    failed, tried = doctest.DocTestRunner(verbose=False).run(examples)
    assert tried
    assert not failed
