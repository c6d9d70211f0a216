"""Only one process at a time holds a folder's lock."""

import fcntl

import pytest

from crowdsim.common.files import LOCK, locked


def test_a_command_that_waits_at_the_locks_file_still_keeps_the_next_one_out(tmp_path):
    with locked(tmp_path):
        waiting = (tmp_path / LOCK).open()
    with waiting:
        fcntl.flock(waiting, fcntl.LOCK_EX | fcntl.LOCK_NB)
        with pytest.raises(ValueError, match="another crowdsim process"), locked(tmp_path):
            pass


def test_a_lock_on_a_file_that_was_just_removed_is_no_lock(tmp_path, monkeypatch):
    flock = fcntl.flock

    def too_late(descriptor, operation):
        monkeypatch.undo()
        (tmp_path / LOCK).unlink()
        flock(descriptor, operation)

    monkeypatch.setattr(fcntl, "flock", too_late)
    with pytest.raises(ValueError, match="another crowdsim process"), locked(tmp_path):
        pass
