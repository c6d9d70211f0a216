"""Finding the limits on this process's memory."""

from crowdsim.common.system import memory


def test_a_batch_jobs_limit_is_found_above_its_own_group(tmp_path):
    for name, text in {
        "proc/self/cgroup": "0::/job/step\n",
        "sys/fs/cgroup/job/memory.max": "1000\n",
        "sys/fs/cgroup/job/step/memory.max": "max\n",
    }.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert [room.size for room in memory.control_groups(tmp_path)] == [1000]
