"""The event log's use of structlog."""

import structlog

from helpers import files_of, run, scenario


def test_the_hosts_structlog_is_left_alone(tmp_path):
    with structlog.testing.capture_logs() as captured:
        before = dict(structlog.get_config())
        run(scenario(), out=tmp_path)
        assert structlog.get_config() == before
    assert captured == []
    assert b'"event":"assignment"' in next(iter(files_of(tmp_path, "events/*").values()))
