"""Too little memory or disk gives a clear error, and takes no results down."""

import gzip
import resource
import subprocess

import polars as pl
import pytest

import crowdsim
from crowdsim.common.system import memory
from crowdsim.experiments.runs import memory_estimate
from crowdsim.experiments.runs.plan import make_plan
from helpers import command, run, scenario, write_scenario

GIB = 2**30


def limited(kind, size, *arguments, cwd):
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


@pytest.mark.parametrize("tables", [{"crowd": {"count": 10**6}}, {"tasks": {"count": 10**7}}])
def test_a_run_that_cannot_fit_is_refused_first(tmp_path, tables):
    path = write_scenario(tmp_path, scenario(**tables))
    done = limited(resource.RLIMIT_AS, GIB, "run", path, cwd=tmp_path)
    assert done.returncode == 2
    assert "needs at least" in done.stderr
    assert "`ulimit -v` of 1.0 GiB" in done.stderr
    assert not (tmp_path / "results").exists()


def test_running_out_all_the_same_says_so():
    class Greedy(crowdsim.Strategy):
        def start(self, desk):
            bytearray(2**60)

    with pytest.raises(crowdsim.RunError, match="50 tasks and 10 workers ran out of memory"):
        run(scenario(Greedy))


def test_fewer_runs_go_at_once_where_memory_is_short(monkeypatch):
    plan = make_plan(scenario(tasks={"count": 10**6}))
    monkeypatch.setattr(memory, "room_for_all", lambda: GIB)
    assert memory_estimate.runs_at_once(plan) == 1
    assert memory_estimate.runs_at_once(make_plan(scenario())) > 16


def test_a_batch_jobs_limit_is_found_above_its_own_group(tmp_path):
    for name, text in {
        "proc/self/cgroup": "0::/job/step\n",
        "sys/fs/cgroup/job/memory.max": "1000\n",
        "sys/fs/cgroup/job/step/memory.max": "max\n",
    }.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert [room.size for room in memory.control_groups(tmp_path)] == [1000]


@pytest.mark.slow
def test_the_table_and_the_page_outlive_the_renderer(tmp_path):
    path = write_scenario(tmp_path, scenario(replications=2))
    done = limited(resource.RLIMIT_AS, GIB, "run", path, "-o", "out", cwd=tmp_path)
    assert done.returncode == 0
    assert "answers/task" in done.stdout
    page = (tmp_path / "out/report.html").read_text()
    assert "All results" in page
    for text in (page, done.stderr):
        assert "Charts are missing" in text
        assert "ulimit -v" in text


@pytest.mark.parametrize("file_format", ["parquet", "csv"])
def test_a_full_disk_leaves_no_part_of_an_export(tmp_path, file_format):
    run(scenario(tasks={"count": 2000}), out=tmp_path / "out")
    arguments = ("export", "out", "--format", file_format)
    done = limited(resource.RLIMIT_FSIZE, 30_000, *arguments, cwd=tmp_path)
    assert done.returncode == 1
    assert f"assignments.{file_format}: File too large" in done.stderr
    assert not list(tmp_path.glob("out/export/*"))


def repeated(value, times):
    return pl.select(pl.repeat(value, times)).to_series()


PACKED = {
    "long text": lambda: {
        "label": pl.Series(["x" * 10**6], dtype=pl.Categorical).gather([0] * 3000)
    },
    "empty rows": lambda: {"label": repeated(None, 4_000_000).cast(pl.Int8)},
    "many rows": lambda: {"label": repeated(1, 4_000_000)},
    "long lists": lambda: {"label": repeated(1, 4_000_000).implode()},
}


@pytest.mark.parametrize("kind", PACKED)
def test_a_small_parquet_file_cannot_stand_for_gigabytes(tmp_path, kind):
    path = tmp_path / "small.parquet"
    pl.DataFrame(PACKED[kind]()).with_columns(task=1, worker=1).write_parquet(path)
    assert path.stat().st_size < 50_000
    with pytest.raises(crowdsim.InputError, match="more than the limit"):
        crowdsim.inspect(path)


@pytest.mark.parametrize("row", [b"1,1,1\n", b",,\n", b"1 1 1\n", b"[[[[]]]],"])
def test_nor_can_a_small_gzip_file(tmp_path, row):
    (tmp_path / "small.gz").write_bytes(gzip.compress(row * 2**21))
    with pytest.raises(crowdsim.InputError, match="more than the limit"):
        crowdsim.inspect(tmp_path / "small.gz")
