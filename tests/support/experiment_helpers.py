"""Results folders, disturbed runs and running commands, for the tests of experiments."""

import contextlib
import os
import resource
import select
import signal
import subprocess
import time

from helpers import command, run, scenario, write_scenario

RESULT_FILES = ("runs.csv", "summary.json", "events/*", "labels/*", "runs/*")
LOCAL_CLUSTER = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
GIB = 2**30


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
ODD = """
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


def awkward_results(parent):
    """A results folder with dropped work, and names that a spreadsheet would take as formulas."""
    data = scenario(
        "adaptive-stopping",
        requester={"name": "=1+1"},
        crowd={"drop_rate": 0.1},
        tasks={"count": 30, "options": ["@yes", "-1"]},
        replications=2,
    )
    return run(data, out=parent / "out").folder


def first_log(folder):
    return min((folder / "events").iterdir())


def gated_scenario(folder):
    """A sweep of six runs, which the files "hold" and "die" in the folder can disturb."""
    (folder / "gated.py").write_text(GATED)
    data = scenario(
        "gated",
        {"folder": str(folder)},
        requester={"sweep": {"step": list(range(6))}},
        plugins=["gated.py"],
    )
    return write_scenario(folder, data)


def odd_scenario(folder, on_import="", on_start="", **tables):
    """A scenario whose strategy runs these statements when it is imported and started."""
    (folder / "odd.py").write_text(ODD.format(on_import=on_import, on_start=on_start))
    return write_scenario(folder, scenario("odd", plugins=["odd.py"], **tables))


def run_with_limit(kind, size, *arguments, cwd):
    """Run the command line under one limit of the `resource` module."""
    done = subprocess.run(
        command(*arguments),
        cwd=cwd,
        preexec_fn=lambda: resource.setrlimit(kind, (size, size)),
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert "Traceback" not in done.stderr
    return done


@contextlib.contextmanager
def started(folder, *arguments):
    """The running command, in a process group of its own that is killed afterwards."""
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
