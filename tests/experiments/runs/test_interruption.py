"""A run's fate is its own, and every wait can be seen and stopped."""

import contextlib
import gc
import json
import os
import select
import signal
import subprocess
import time

import psutil
import pytest

import crowdsim
from helpers import cli, command, run, scenario, write_scenario

PLUGIN = """
import os, pathlib, subprocess, time
import crowdsim

def hold():
    pathlib.Path("waiting").write_text(str(os.getpid()))
    time.sleep(200)

{on_import}

class Odd(crowdsim.Strategy):
    def start(self, desk):
        {on_start}
        desk.stop()
"""
LOCAL = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}


def odd(folder, on_import="", on_start="", **tables):
    (folder / "odd.py").write_text(PLUGIN.format(on_import=on_import, on_start=on_start))
    return write_scenario(folder, scenario("odd", plugins=["odd.py"], **tables))


@contextlib.contextmanager
def started(folder, *arguments):
    with subprocess.Popen(
        command(*arguments),
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        try:
            yield process
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


def next_line(process):
    assert select.select([process.stderr], [], [], 40)[0], "it says nothing"
    return process.stderr.readline()


def assert_stops_on_ctrl_c(process):
    os.killpg(process.pid, signal.SIGINT)  # A terminal signals the whole group.
    _, errors = process.communicate(timeout=30)
    assert process.returncode == 130
    assert "Traceback" not in errors
    assert "KeyboardInterrupt" not in errors


@pytest.mark.parametrize("jobs", [(), ("-j", 2)])
def test_a_lone_run_that_ends_its_process_is_a_failed_run(tmp_path, jobs):
    done = cli(
        "run", odd(tmp_path, on_start="os._exit(0)"), "--json", "--no-report", *jobs, cwd=tmp_path
    )
    assert done.returncode == 1
    (failure,) = json.loads(done.stdout)["failures"]
    assert "exited with status 0" in failure["error"]


@pytest.mark.parametrize("when", ["on_import", "on_start"])
def test_a_plugin_cannot_end_the_command_with_success(tmp_path, when):
    done = cli("run", odd(tmp_path, **{when: "os._exit(0)"}), "-j1", cwd=tmp_path)
    assert done.returncode == 1
    assert "os._exit(0)" in done.stderr
    assert "odd.py, line" in done.stderr


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_plugins_subprocess_stays_out_of_the_json(tmp_path, jobs):
    noise = "subprocess.run(['echo', 'noise'])"
    done = cli(
        "run", odd(tmp_path, noise, noise), "--json", "--no-report", "-j", jobs, cwd=tmp_path
    )
    assert json.loads(done.stdout)["failures"] == []
    assert "noise" in done.stderr


def test_a_plugins_warning_reaches_the_caller_from_a_worker_process(tmp_path):
    with pytest.warns(UserWarning, match="mind this"):
        run(odd(tmp_path, on_start="__import__('warnings').warn('mind this')"), jobs=2)


def test_a_single_run_of_a_class_still_sees_the_callers_variables():
    seen = []

    class Spy(crowdsim.Strategy):
        def start(self, desk):
            seen.append(os.getpid())
            desk.stop()

    crowdsim.run(scenario(Spy))
    crowdsim.run(scenario(Spy), jobs=2)
    assert seen == [os.getpid()]


def test_ctrl_c_stops_a_plugins_import(tmp_path):
    with started(tmp_path, "run", odd(tmp_path, on_import="hold()")) as process:
        wait_until((tmp_path / "waiting").exists)
        assert_stops_on_ctrl_c(process)


def test_ctrl_c_is_quiet_while_processes_start(tmp_path):
    with started(
        tmp_path, "run", odd(tmp_path, on_start="hold()", replications=2), "-j2"
    ) as process:
        wait_until(lambda: len(psutil.Process(process.pid).children()) >= 2)
        time.sleep(0.05)
        assert_stops_on_ctrl_c(process)


@pytest.mark.slow
def test_a_long_run_prints_progress_to_a_pipe_and_dies_with_its_command(tmp_path):
    with started(tmp_path, "run", odd(tmp_path, on_start="hold()")) as process:
        while "0 of 1 runs" not in (line := next_line(process)):
            assert line.startswith("progress: ")
        wait_until(lambda: (tmp_path / "waiting").exists() and (tmp_path / "waiting").read_text())
        worker = psutil.Process(int((tmp_path / "waiting").read_text()))
        process.kill()
        with contextlib.suppress(psutil.NoSuchProcess):
            wait_until(lambda: worker.status() == psutil.STATUS_ZOMBIE)


@pytest.mark.server
def test_waiting_for_a_first_dask_worker_is_said_and_can_be_stopped(tmp_path):
    from distributed import LocalCluster

    with (
        LocalCluster(n_workers=0, **LOCAL) as cluster,
        started(
            tmp_path, "run", odd(tmp_path), "--scheduler", cluster.scheduler_address
        ) as process,
    ):
        while "no worker" not in (line := next_line(process)):
            assert line.startswith("progress: ")
        assert_stops_on_ctrl_c(process)


@pytest.mark.server
def test_losing_every_dask_worker_is_said_and_ends_the_wait(tmp_path, monkeypatch):
    from distributed import LocalCluster

    from crowdsim.experiments.runs import dask_cluster as module

    monkeypatch.setattr(module, "_NO_WORKER_SECONDS", 1, raising=False)
    with LocalCluster(n_workers=1, threads_per_worker=1, **LOCAL) as cluster:

        def lose_them(done, _total):
            if done == 1:
                cluster.scale(0)
                wait_until(lambda: not cluster.scheduler.workers)

        options = {"scheduler": cluster.scheduler_address, "progress": lose_them}
        with (
            pytest.warns(UserWarning, match="no worker of the Dask cluster"),
            pytest.raises(crowdsim.RunError, match=r"had no worker.*1 of 3 runs are stored"),
        ):
            run(scenario(replications=3), out=tmp_path, **options)


def test_a_finished_market_is_freed_before_the_next_run():
    from crowdsim.simulator.market.marketplace import Marketplace

    def count(_done, _total):
        alive.append(sum(type(one) is Marketplace for one in gc.get_objects()))

    alive = []
    gc.collect()
    gc.disable()
    try:
        run(scenario(replications=4), progress=count)
    finally:
        gc.enable()
    assert max(alive) == alive[0]


def test_a_plugins_exit_handlers_run_and_stay_out_of_the_json(tmp_path):
    opening = "import atexit; atexit.register(print, 'bye'); LOG = open('log', 'a')"
    path = odd(tmp_path, opening + "; atexit.register(LOG.close)", "LOG.write('ran')")
    done = cli("run", path, "--json", "--no-report", cwd=tmp_path)
    assert json.loads(done.stdout)["failures"] == []
    assert (tmp_path / "log").read_text() == "ran"


def test_workers_are_suspended_with_their_command(tmp_path):
    with started(tmp_path, "run", odd(tmp_path, on_start="hold()")) as process:
        wait_until((tmp_path / "waiting").exists)
        (worker,) = psutil.Process(process.pid).children()
        os.killpg(process.pid, signal.SIGSTOP)
        wait_until(lambda: worker.status() == psutil.STATUS_STOPPED)
