"""A run depends only on its scenario and its seed."""

import pytest

from helpers import cli, files_of


@pytest.mark.slow
def test_logs_do_not_depend_on_hash_seed_or_processes(tmp_path):
    small = ["--set", "tasks.count=150", "--set", "replications=1", "--no-report"]
    for name, jobs in (("1", 1), ("2", 2)):
        done = cli(
            "run",
            "quickstart",
            *small,
            "-j",
            jobs,
            "-o",
            tmp_path / name,
            env={"PYTHONHASHSEED": name},
        )
        assert done.returncode == 0, done.stderr
    one, two = (files_of(tmp_path / name, "*/*", "*.*") for name in "12")
    assert len([name for name in one if name.startswith("events/")]) == 6
    assert one == two
