"""Workers' hours, days and daily capacity."""

import numpy as np
import pytest

from helpers import logged, mean, only_row, scenario

HOUR, DAY = 3600, 86_400


def test_a_friday_evening_job_waits_for_monday_and_fills_each_day():
    crowd = {"count": 1, "always_online": True, "work_time": 60, "daily_capacity": 20}
    crowd |= {"hours": [9, 17], "days": ["mon", "tue", "wed", "thu", "fri"]}
    row = only_row(scenario(params={"overlap": 1}, crowd=crowd, market={"start": "fri 18:00"}))
    until_wednesday_at_nine = 5 * DAY - 9 * HOUR
    assert mean(row, "duration") == pytest.approx(until_wednesday_at_nine + 10 * 60, abs=0.01)


def test_a_night_shift_belongs_to_the_day_it_starts_on(tmp_path):
    crowd = {"count": 1, "always_online": True, "work_time": 1800, "hours": [22, 2]}
    _, log = logged(
        scenario(params={"overlap": 1}, tasks={"count": 12}, crowd={**crowd, "days": ["sun"]}),
        tmp_path,
    )
    hours = [round(a["assigned_at"] / HOUR, 3) for a in log("assignment")]
    assert hours == [0, 0.5, 1, 1.5, *np.arange(166, 170, 0.5)]
