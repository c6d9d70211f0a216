"""`--resume` keeps only whole runs of the very same experiment."""

import json
import os
from importlib import metadata

import attrs
import pytest

import crowdsim
from helpers import cli, files_of, run, scenario, write_scenario

RESULTS = ("runs.csv", "summary.json", "events/*", "labels/*", "runs/*")
PLUGIN = """
import crowdsim
import house_rules

class First(crowdsim.Strategy):
    def start(self, desk):
        for task in desk.tasks:
            desk.ask(task)

    def answered(self, desk, answer):
        desk.decide(answer.task, house_rules.pick(answer.label))
"""


@pytest.mark.parametrize(
    ("edited", "blamed"),
    [
        ("mine/__init__.py", "mine"),
        ("mine/weights.json", "mine"),
        ("house_rules.py", "house_rules"),
        ("offer.py", "offer"),
    ],
)
@pytest.mark.slow
def test_an_edited_package_is_refused(tmp_path, edited, blamed):
    """As `pip install -e` leaves it: the code in the author's folder, under one version."""
    source = tmp_path / "source"
    for name, text in {
        "mine/__init__.py": PLUGIN,
        "mine/weights.json": "[1]",
        "house_rules.py": "pick = int\n",
        "mine-0.1.dist-info/METADATA": "Name: mine\nVersion: 0.1\n",
        "mine-0.1.dist-info/entry_points.txt": "[crowdsim]\nmine = offer\n",
        "offer.py": "import crowdsim, mine\n@crowdsim.hookimpl\n"
        "def crowdsim_strategies(): return {'first': mine.First}\n",
    }.items():
        (source / name).parent.mkdir(parents=True, exist_ok=True)
        (source / name).write_text(text)
    path = write_scenario(tmp_path, scenario("first"))

    def resume():
        arguments = ("run", path, "-o", tmp_path / "out", "-j1", "--no-report", "--resume")
        return cli(*arguments, env={"PYTHONPATH": f"{source}:{os.environ.get('PYTHONPATH', '')}"})

    assert resume().returncode == 0
    original = (source / edited).read_text()
    (source / edited).write_text(original + "\n")
    refused = resume()
    assert refused.returncode == 2
    assert f"the code of {blamed} changed" in refused.stderr
    (source / edited).write_text(original)
    assert resume().returncode == 0


def defined(lead, helper="answer.label", weights=None):
    """A class as a notebook's cell would define it."""
    cell = {"crowdsim": crowdsim, "attrs": attrs, "__name__": "__main__"}
    source = f"""
LEAD = {lead}
SEEN = []
def pick(answer):
    return {helper}
@attrs.define
class Mine(crowdsim.Strategy):
    WEIGHTS = {weights}
    def start(self, desk):
        SEEN.append(desk.now)
        for task in desk.tasks:
            desk.ask(task)
    def answered(self, desk, answer):
        if desk.votes(answer.task).lead >= LEAD:
            desk.decide(answer.task, pick(answer))
        else:
            desk.ask(answer.task)
"""
    exec(source, cell)
    return cell["Mine"]


def test_a_class_defined_anew_is_refused_only_if_it_differs(tmp_path):
    run(scenario(first := defined(1, weights={"a": [1]})), out=tmp_path)
    for same in (first, defined(1, weights={"a": [1]})):
        run(scenario(same), out=tmp_path, resume=True)
    for changed in (
        defined(2, weights={"a": [1]}),
        defined(1, "0", weights={"a": [1]}),
        defined(1, weights={"a": [2]}),
    ):
        with pytest.raises(crowdsim.InputError, match="the code of class Mine changed"):
            run(scenario(changed), out=tmp_path, resume=True)


@pytest.mark.parametrize("library", ["numpy", "scipy"])
def test_another_version_of_a_library_is_refused(tmp_path, monkeypatch, library):
    run(scenario(), out=tmp_path)
    version = metadata.version
    monkeypatch.setattr(metadata, "version", lambda n: "0.1" if n == library else version(n))
    with pytest.raises(crowdsim.InputError, match=f"{library} is 0.1, not {version(library)}"):
        run(scenario(), out=tmp_path, resume=True)


@pytest.mark.filterwarnings("ignore:runs whose files")
@pytest.mark.parametrize("compress", [False, True])
@pytest.mark.parametrize("kind", ["events", "labels", "runs"])
def test_a_run_with_a_file_cut_short_is_done_again(tmp_path, kind, compress):
    data = scenario(replications=3)
    run(data, out=tmp_path, compress=compress)
    whole, path = files_of(tmp_path, *RESULTS), sorted((tmp_path / kind).iterdir())[1]
    path.write_bytes(b"".join(path.read_bytes().splitlines(keepends=True)[:-2]))
    steps = []
    run(data, out=tmp_path, resume=True, progress=lambda done, _: steps.append(done))
    assert steps == [2, 3]
    assert files_of(tmp_path, *RESULTS) == whole


def test_the_package_of_an_attacks_ally_is_recorded(tmp_path):
    class Own(crowdsim.Behavior):
        pass

    attack = {"behavior": Own, "share": 0.5, "allies": [{"behavior": "spammer", "part": 0.5}]}
    run(scenario(crowd={"behavior": Own}, attack=attack), out=tmp_path)
    assert "crowdsim_behaviors" in json.loads((tmp_path / "manifest.json").read_text())["code"]


def test_a_run_copied_in_from_elsewhere_is_done_again(tmp_path):
    run(scenario(replications=2), out=tmp_path)
    first, second = sorted((tmp_path / "runs").iterdir())
    second.write_bytes(first.read_bytes())
    with pytest.warns(UserWarning, match="are done again: '0000-it-r001'"):
        run(scenario(replications=2), out=tmp_path, resume=True)
    assert json.loads(second.read_text())["replication"] == 1


def test_an_export_of_fewer_runs_does_not_stay(tmp_path):
    run(scenario(replications=2), out=tmp_path)
    for path in list(tmp_path.glob("*/*-r001.*")):
        path.unlink()
    crowdsim.export(tmp_path)
    with pytest.warns(UserWarning, match="made from fewer runs"):
        run(scenario(replications=2), out=tmp_path, resume=True)
    assert not (tmp_path / "export").exists()
