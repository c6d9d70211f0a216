"""`--resume` loses nothing that finished, and keeps only whole runs of the same experiment."""

import errno
import json
import os
import signal
import subprocess
import time
from importlib import metadata

import attrs
import pytest

import crowdsim
from crowdsim.experiments.results import store
from experiment_helpers import GATED, RESULT_FILES, gated_scenario
from helpers import (
    cli,
    command,
    files_of,
    run,
    scenario,
    write_scenario,
)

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


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
def test_a_stopped_sweep_resumes_to_the_same_results(tmp_path, how):
    gated = gated_scenario(tmp_path)
    run(gated, out=tmp_path / "whole")
    out = tmp_path / "stopped"
    (tmp_path / "hold").touch()
    process = subprocess.Popen(
        command("run", gated, "--out", out, "--jobs", 2),
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    while len(list(out.glob("runs/*.json"))) < 3:
        assert process.poll() is None
        time.sleep(0.02)
    process.send_signal(how)
    _, complaints = process.communicate(timeout=60)
    if how == signal.SIGINT:
        assert process.returncode == 130
        assert "--resume" in complaints
        assert "Traceback" not in complaints
    with pytest.warns(UserWarning, match="3 of 6 runs"):
        assert len(crowdsim.load(out).summary["results"]) == 3

    (tmp_path / "hold").unlink()
    steps = []
    run(gated, out=out, resume=True, progress=lambda done, _: steps.append(done))
    assert steps == [3, 4, 5, 6]
    assert files_of(out, *RESULT_FILES) == files_of(tmp_path / "whole", *RESULT_FILES)


def test_a_full_disk_keeps_what_was_stored(tmp_path, monkeypatch):
    gated = gated_scenario(tmp_path)
    run(gated, out=tmp_path / "whole")
    flush = store.flush_to_disk

    def full_after_two_runs(path):
        if len(list(tmp_path.glob("out/runs/*.json"))) == 2:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        flush(path)

    with monkeypatch.context() as patch:
        patch.setattr(store, "flush_to_disk", full_after_two_runs)
        with pytest.raises(crowdsim.RunError, match=r"No space left.*2 of 6 runs are stored"):
            run(gated, out=tmp_path / "out")
    run(gated, out=tmp_path / "out", resume=True)
    assert files_of(tmp_path / "out", *RESULT_FILES) == files_of(tmp_path / "whole", *RESULT_FILES)


def test_resume_refuses_a_changed_scenario_or_plugin(tmp_path):
    gated = gated_scenario(tmp_path)
    out = tmp_path / "out"
    run(gated, out=out)
    before = files_of(out, *RESULT_FILES)
    with pytest.raises(crowdsim.InputError, match="cannot be resumed"):
        run(gated, out=out, resume=True, set={"tasks.count": 51})
    (tmp_path / "gated.py").write_text(GATED.replace("answer.label)", "0)"))
    with pytest.raises(crowdsim.InputError, match="cannot be resumed"):
        run(gated, out=out, resume=True)
    assert files_of(out, *RESULT_FILES) == before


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


@pytest.mark.filterwarnings("ignore:runs with changed or missing files")
@pytest.mark.parametrize("compress", [False, True])
@pytest.mark.parametrize("kind", ["events", "labels", "runs"])
def test_a_run_with_a_file_cut_short_is_done_again(tmp_path, kind, compress):
    data = scenario(replications=3)
    run(data, out=tmp_path, compress=compress)
    whole, path = files_of(tmp_path, *RESULT_FILES), sorted((tmp_path / kind).iterdir())[1]
    path.write_bytes(b"".join(path.read_bytes().splitlines(keepends=True)[:-2]))
    steps = []
    run(data, out=tmp_path, resume=True, progress=lambda done, _: steps.append(done))
    assert steps == [2, 3]
    assert files_of(tmp_path, *RESULT_FILES) == whole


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
