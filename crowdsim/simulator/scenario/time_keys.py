"""The keys of a scenario that have to do with the clock: arrivals, and times of the week."""

import itertools
import re
import warnings
from typing import Literal, get_args

import attrs

from crowdsim.common import limits
from crowdsim.common.errors import KeyProblem, quoted
from crowdsim.common.parameters import param
from crowdsim.common.time_units import DAY, HOUR

Day = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
DAYS: tuple[Day, ...] = get_args(Day)
_DAYS_IN_FULL = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


@attrs.frozen(kw_only=True)
class Arrivals:
    """`[arrivals]`: the tasks arrive over time, instead of all at the start."""

    per_hour: float | None = param(None, at_least=1e-3, at_most=1e9)
    every: float | None = param(None, above=0, at_most=1e9)
    batch: int = param(1, at_least=1, at_most=limits.TASKS)
    at: list[list[float]] | None = param(None, at_least=0, at_most=limits.SECONDS)
    max_wait: float | None = param(None, above=0, at_most=limits.SECONDS)

    def __attrs_post_init__(self) -> None:
        if [self.per_hour, self.every, self.at].count(None) != 2:
            raise KeyProblem("", "needs exactly one of per_hour, every and at")
        if self.at is None:
            return
        if self.batch != 1:
            raise KeyProblem("batch", "goes with per_hour or every; `at` has counts of its own")
        if any(len(pair) != 2 or pair[1] != int(pair[1]) for pair in self.at):
            raise KeyProblem("at", "must be [[seconds, count], ...], with whole counts")
        if any(early[0] > late[0] for early, late in itertools.pairwise(self.at)):
            raise KeyProblem("at", "must be in order of time")

    def check_covers(self, tasks: int) -> None:
        if self.at is None or (total := sum(count for _, count in self.at)) == tasks:
            return
        problem = f"brings {total:,.0f} tasks, but there are {tasks:,}"
        if total < tasks:
            raise KeyProblem("arrivals.at", problem)
        warnings.warn(f"arrivals.at {problem}, so its end is cut off", stacklevel=2)


def seconds_into_week(text: str) -> float:
    """The seconds from Monday at midnight to a time such as "tue 09:30"."""
    parts = re.fullmatch(r"\s*([a-z]+)(?:\s+([01]?\d|2[0-3]):([0-5]\d))?\s*", text.lower())
    if not parts or parts[1] not in (*DAYS, *_DAYS_IN_FULL):
        raise KeyProblem(
            "start", f'must be a day and a time, such as "tue 09:30", not {quoted(text)}'
        )
    return DAYS.index(parts[1][:3]) * DAY + int(parts[2] or 0) * HOUR + int(parts[3] or 0) * 60
