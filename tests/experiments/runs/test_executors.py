"""Runs in this process or in others: a run that fails or makes noise harms nothing else."""

import gc
import json
import os

import pytest

import crowdsim
from experiment_helpers import RESULT_FILES, gated_scenario, odd_scenario
from helpers import (
    cli,
    files_of,
    run,
    scenario,
)


def test_a_dead_process_fails_only_its_own_run(tmp_path):
    gated = gated_scenario(tmp_path)
    run(gated, out=tmp_path / "whole")
    (tmp_path / "die").touch()
    with pytest.raises(
        crowdsim.RunError, match="worker process died twice: it exited with status 9"
    ) as failure:
        run(gated, out=tmp_path / "out", jobs=2)
    assert len(failure.value.results.summary["results"]) == 5
    (tmp_path / "die").unlink()
    run(gated, out=tmp_path / "out", resume=True)
    assert files_of(tmp_path / "out", *RESULT_FILES) == files_of(tmp_path / "whole", *RESULT_FILES)


@pytest.mark.parametrize("jobs", [(), ("-j", 2)])
def test_a_lone_run_that_ends_its_process_is_a_failed_run(tmp_path, jobs):
    done = cli(
        "run",
        odd_scenario(tmp_path, on_start="os._exit(0)"),
        "--json",
        "--no-report",
        *jobs,
        cwd=tmp_path,
    )
    assert done.returncode == 1
    (failure,) = json.loads(done.stdout)["failures"]
    assert "exited with status 0" in failure["error"]


@pytest.mark.parametrize("when", ["on_import", "on_start"])
def test_a_plugin_cannot_end_the_command_with_success(tmp_path, when):
    done = cli("run", odd_scenario(tmp_path, **{when: "os._exit(0)"}), "-j1", cwd=tmp_path)
    assert done.returncode == 1
    assert "os._exit(0)" in done.stderr
    assert "odd.py, line" in done.stderr


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_plugins_subprocess_stays_out_of_the_json(tmp_path, jobs):
    noise = "subprocess.run(['echo', 'noise'])"
    done = cli(
        "run",
        odd_scenario(tmp_path, noise, noise),
        "--json",
        "--no-report",
        "-j",
        jobs,
        cwd=tmp_path,
    )
    assert json.loads(done.stdout)["failures"] == []
    assert "noise" in done.stderr


def test_a_plugins_warning_reaches_the_caller_from_a_worker_process(tmp_path):
    with pytest.warns(UserWarning, match="mind this"):
        run(odd_scenario(tmp_path, on_start="__import__('warnings').warn('mind this')"), jobs=2)


def test_a_single_run_of_a_class_still_sees_the_callers_variables():
    seen = []

    class Spy(crowdsim.Strategy):
        def start(self, desk):
            seen.append(os.getpid())
            desk.stop()

    crowdsim.run(scenario(Spy))
    crowdsim.run(scenario(Spy), jobs=2)
    assert seen == [os.getpid()]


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
    path = odd_scenario(tmp_path, opening + "; atexit.register(LOG.close)", "LOG.write('ran')")
    done = cli("run", path, "--json", "--no-report", cwd=tmp_path)
    assert json.loads(done.stdout)["failures"] == []
    assert (tmp_path / "log").read_text() == "ran"
