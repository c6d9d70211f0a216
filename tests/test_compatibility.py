"""What a release promises: its public names, and that its stored results keep opening."""

import inspect
import json
import shutil

import attrs
import pytest
import typer.main

import crowdsim
from crowdsim.cli import app
from helpers import ROOT, mean

STORED = ROOT / "tests/stored"

TYPED_PROGRAM = """
from typing import Any
import crowdsim

results = crowdsim.stress("demo")
found: list[dict[str, Any]] = [
    results.summary, results.summary["stress"], row := results.row("a"),
    results.difference(row, row), crowdsim.validate("a"), crowdsim.analyze("a"),
    *crowdsim.task_history("a", 1), crowdsim.check_plugin("a"), crowdsim.plugins(),
    crowdsim.inspect("a"), crowdsim.aggregate("a"), crowdsim.calibrate("a"),
    crowdsim.recommend("a"), crowdsim.reproduce(), crowdsim.job.next("a"),
    crowdsim.job.status("a"), crowdsim.job.labels("a"), crowdsim.job.audit("a"),
]
"""


def members(cls):
    fields = [field.alias for field in attrs.fields(cls) if field.init] if attrs.has(cls) else []
    return {*fields, *(name for name in vars(cls) if not name.startswith("_"))}


def surface():
    """Every name that a program or a scenario can depend on, one a line."""
    for name in crowdsim.__all__:
        yield name
        item = getattr(crowdsim, name)
        if inspect.isclass(item):
            yield from (f"{name}.{member}" for member in members(item))
        elif inspect.isfunction(item):
            yield from (f"{name}({argument})" for argument in inspect.signature(item).parameters)
    yield from (f"testing.{name}" for name in crowdsim.testing.__all__)
    for name in crowdsim.job.__all__:
        arguments = inspect.signature(getattr(crowdsim.job, name)).parameters
        yield from (f"job.{name}({argument})" for argument in arguments)
    commands = typer.main.get_command(app).commands
    commands |= {f"job {name}": one for name, one in commands["job"].commands.items()}
    for name, command in commands.items():
        flags = (
            flag for option in command.params for flag in (*option.opts, *option.secondary_opts)
        )
        yield from (f"crowdsim {name} {flag}" for flag in flags)
    for plugin in crowdsim.plugins()["plugins"]:
        if plugin["source"].endswith("(package crowdsim)"):
            yield " ".join([plugin["kind"], plugin["name"]])
            yield from (f"{plugin['kind']} {plugin['name']} {param}" for param in plugin["params"])


def test_the_public_names_are_those_listed():
    listed, present = set((STORED / "public-names.txt").read_text().splitlines()), set(surface())
    assert not listed - present, "a released name is gone"
    assert not present - listed, "a new public name is a promise: add it to public-names.txt"


@pytest.mark.parametrize("stored", sorted(STORED.glob("format-*")), ids=lambda path: path.name)
def test_stored_results_open_whole(stored, tmp_path):
    folder = shutil.copytree(stored, tmp_path / "results")
    results = crowdsim.load(folder)
    assert results.summary == json.loads((folder / "summary.json").read_text())
    assert crowdsim.analyze(folder)["agrees"]
    rows = results.summary["results"]
    assert len(results.assignments) == sum(
        mean(row, "assignments") * row["replications"] for row in rows
    )
    assert len(results.runs) == sum(row["replications"] for row in rows)
    assert results.tasks.height > 0 < results.workers.height
    assert crowdsim.task_history(folder, "0")
    assert "<svg" in crowdsim.report(folder).read_text()
    assert crowdsim.validate(folder / "scenario.toml")["valid"]


@pytest.mark.slow
def test_a_users_type_checker_takes_results_for_plain_dicts(tmp_path):
    from mypy import api

    (tmp_path / "program.py").write_text(TYPED_PROGRAM)
    config = ["--config-file", str(ROOT / "pyproject.toml"), "--cache-dir", str(tmp_path)]
    report, errors, status = api.run([*config, str(tmp_path / "program.py")])
    assert status == 0, report + errors
