"""A stress test of a job whose tasks arrive over time."""

from helpers import scenario, write_scenario


def test_stress_warns_of_an_attack_that_makes_tasks_late(invoke, tmp_path):
    data = scenario(crowd={"always_online": True}, arrivals={"per_hour": 60, "max_wait": 300})
    path = write_scenario(tmp_path, data)
    flags = "--attack", "hoarder", "--share", 0.3, "--no-defences", "--no-report", "-j", 1
    assert "of the tasks are late, under hoarder" in invoke("stress", path, *flags)[1]
