"""A command that is running can be stopped or suspended, and takes its processes with it."""

import contextlib
import os
import signal
import time

import psutil
import pytest

from experiment_helpers import assert_stops_on_ctrl_c, next_line, odd_scenario, started, wait_until


def test_ctrl_c_stops_a_plugins_import(tmp_path):
    with started(tmp_path, "run", odd_scenario(tmp_path, on_import="hold()")) as process:
        wait_until((tmp_path / "waiting").exists)
        assert_stops_on_ctrl_c(process)


def test_ctrl_c_is_quiet_while_processes_start(tmp_path):
    with started(
        tmp_path, "run", odd_scenario(tmp_path, on_start="hold()", replications=2), "-j2"
    ) as process:
        wait_until(lambda: len(psutil.Process(process.pid).children()) >= 2)
        time.sleep(0.05)
        assert_stops_on_ctrl_c(process)


@pytest.mark.slow
def test_a_long_run_prints_progress_to_a_pipe_and_dies_with_its_command(tmp_path):
    with started(tmp_path, "run", odd_scenario(tmp_path, on_start="hold()")) as process:
        while "0 of 1 runs" not in (line := next_line(process)):
            assert line.startswith("progress: ")
        wait_until(lambda: (tmp_path / "waiting").exists() and (tmp_path / "waiting").read_text())
        worker = psutil.Process(int((tmp_path / "waiting").read_text()))
        process.kill()
        with contextlib.suppress(psutil.NoSuchProcess):
            wait_until(lambda: worker.status() == psutil.STATUS_ZOMBIE)


def test_workers_are_suspended_with_their_command(tmp_path):
    with started(tmp_path, "run", odd_scenario(tmp_path, on_start="hold()")) as process:
        wait_until((tmp_path / "waiting").exists)
        (worker,) = psutil.Process(process.pid).children()
        os.killpg(process.pid, signal.SIGSTOP)
        wait_until(lambda: worker.status() == psutil.STATUS_STOPPED)
