"""Runs on a Dask cluster give the same results, and no wait for its workers is silent."""

import pytest

import crowdsim
from experiment_helpers import (
    GATED,
    LOCAL_CLUSTER,
    RESULT_FILES,
    assert_stops_on_ctrl_c,
    next_line,
    odd_scenario,
    started,
    wait_until,
)
from helpers import files_of, run, scenario, trace_scenario


@pytest.mark.server
def test_one_process_two_processes_and_dask_agree(tmp_path):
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

    with LocalCluster(n_workers=2, threads_per_worker=1, **LOCAL_CLUSTER) as cluster:
        address = cluster.scheduler_address
        run(data, out=tmp_path / "dask", scheduler=address, progress=take_the_files_away)
    one, two, dask = (files_of(tmp_path / name, *RESULT_FILES) for name in ("one", "two", "dask"))
    assert len(one) == 2 + 3 * 4
    assert one == two == dask


@pytest.mark.server
def test_waiting_for_a_first_dask_worker_is_said_and_can_be_stopped(tmp_path):
    from distributed import LocalCluster

    with (
        LocalCluster(n_workers=0, **LOCAL_CLUSTER) as cluster,
        started(
            tmp_path, "run", odd_scenario(tmp_path), "--scheduler", cluster.scheduler_address
        ) as process,
    ):
        while "no worker" not in (line := next_line(process)):
            assert line.startswith("progress: ")
        assert_stops_on_ctrl_c(process)


@pytest.mark.server
def test_losing_every_dask_worker_is_said_and_ends_the_wait(tmp_path, monkeypatch):
    from distributed import LocalCluster

    from crowdsim.experiments.runs import dask_cluster as module

    monkeypatch.setattr(module, "_NO_WORKER_SECONDS", 1)
    with LocalCluster(n_workers=1, threads_per_worker=1, **LOCAL_CLUSTER) as cluster:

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
