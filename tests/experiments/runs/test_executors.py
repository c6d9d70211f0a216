"""Results do not depend on where runs happen, and nothing finished is lost."""

import errno
import json
import os
import signal
import subprocess
import time

import pytest

import crowdsim
from crowdsim.experiments.results import store
from helpers import command, files_of, run, scenario, trace_scenario, write_scenario

RESULTS = ("runs.csv", "summary.json", "events/*", "labels/*", "runs/*")

# Waits, in its fourth run and later ones, for as long as the file "hold" exists.
GATED = """
import os, pathlib, time
import attrs, crowdsim

@attrs.define
class Gated(crowdsim.Strategy):
    folder: str = ""
    step: int = 0

    def start(self, desk):
        while self.step >= 3 and pathlib.Path(self.folder, "hold").exists():
            time.sleep(0.02)
        if self.step == 1 and pathlib.Path(self.folder, "die").exists():
            os._exit(9)
        for task in desk.tasks:
            desk.ask(task)

    def answered(self, desk, answer):
        desk.decide(answer.task, answer.label)
"""


@pytest.fixture
def gated(tmp_path):
    (tmp_path / "gated.py").write_text(GATED)
    data = scenario(
        "gated",
        {"folder": str(tmp_path)},
        requester={"sweep": {"step": list(range(6))}},
        plugins=["gated.py"],
    )
    return write_scenario(tmp_path, data)


@pytest.mark.server
def test_one_job_two_jobs_and_dask_agree(tmp_path):
    from distributed import LocalCluster

    answers = tmp_path / "answers.csv"
    rows = (f"t{t},w{w},{(t + w * w) % 3}\n" for t in range(30) for w in range(5))
    answers.write_text("task,worker,label\n" + "".join(rows))
    (tmp_path / "gated.py").write_text(GATED)
    data = trace_scenario(
        {"answers": str(answers), "truth": "majority"},
        "gated",
        requester={"sweep": {"step": [0, 2]}},
        plugins=[str(tmp_path / "gated.py")],
        replications=2,
    )
    run(data, out=tmp_path / "one")
    run(data, out=tmp_path / "two", jobs=2)

    def take_the_files_away(_done, _total):
        answers.unlink(missing_ok=True)
        (tmp_path / "gated.py").unlink(missing_ok=True)

    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
    with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster:
        address = cluster.scheduler_address
        run(data, out=tmp_path / "dask", scheduler=address, progress=take_the_files_away)
    one, two, dask = (files_of(tmp_path / name, *RESULTS) for name in ("one", "two", "dask"))
    assert len(one) == 2 + 3 * 4
    assert one == two == dask


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
def test_a_stopped_sweep_resumes_to_the_same_results(gated, tmp_path, how):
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
    assert files_of(out, *RESULTS) == files_of(tmp_path / "whole", *RESULTS)


def test_a_dead_process_fails_only_its_own_run(gated, tmp_path):
    run(gated, out=tmp_path / "whole")
    (tmp_path / "die").touch()
    with pytest.raises(
        crowdsim.RunError, match="worker process died twice: it exited with status 9"
    ) as failure:
        run(gated, out=tmp_path / "out", jobs=2)
    assert len(failure.value.results.summary["results"]) == 5
    (tmp_path / "die").unlink()
    run(gated, out=tmp_path / "out", resume=True)
    assert files_of(tmp_path / "out", *RESULTS) == files_of(tmp_path / "whole", *RESULTS)


def test_a_full_disk_keeps_what_was_stored(gated, tmp_path, monkeypatch):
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
    assert files_of(tmp_path / "out", *RESULTS) == files_of(tmp_path / "whole", *RESULTS)


def test_resume_refuses_a_changed_scenario_or_plugin(gated, tmp_path):
    out = tmp_path / "out"
    run(gated, out=out)
    before = files_of(out, *RESULTS)
    with pytest.raises(crowdsim.InputError, match="cannot be resumed"):
        run(gated, out=out, resume=True, set={"tasks.count": 51})
    (tmp_path / "gated.py").write_text(GATED.replace("answer.label)", "0)"))
    with pytest.raises(crowdsim.InputError, match="cannot be resumed"):
        run(gated, out=out, resume=True)
    assert files_of(out, *RESULTS) == before


def test_json_output_is_the_summary(invoke, gated, tmp_path):
    status, out, _ = invoke("run", gated, "--out", "out", "--json", "--jobs", 1, "--no-report")
    assert status == 0
    assert json.loads(out) == json.loads((tmp_path / "out/summary.json").read_text())
