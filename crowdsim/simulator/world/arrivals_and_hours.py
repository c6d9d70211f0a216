"""When the tasks of a stream arrive, and the weekly schedules on which people work."""

import bisect
import itertools
import math
from collections.abc import Sequence

import attrs
import numpy as np

from crowdsim.common.seeds import Seeds
from crowdsim.common.time_units import DAY, HOUR, WEEK
from crowdsim.simulator.scenario.time_keys import DAYS, Arrivals, Day

#: A time that is reached by adding up delays may fall short by a rounding error.
TIME_TOLERANCE = 1e-4


def arrival_times(arrivals: Arrivals, tasks: int, seeds: Seeds) -> list[float]:
    """The time at which each task of a stream arrives, in order."""
    batches = math.ceil(tasks / arrivals.batch)
    if arrivals.at is not None:
        each = (itertools.repeat(float(time), int(count)) for time, count in arrivals.at)
        return list(itertools.islice(itertools.chain(*each), tasks))
    if arrivals.per_hour is not None:
        gap = HOUR * arrivals.batch / arrivals.per_hour
        starts = np.cumsum(seeds.generator("task arrivals").exponential(gap, batches))
    else:
        starts = np.arange(batches, dtype=float) * float(arrivals.every or 0)
    times: list[float] = starts[np.arange(tasks) // arrivals.batch].tolist()
    return times


@attrs.frozen
class WeeklySchedule:
    """The stretches of a week in which somebody works. Times count from a Monday at midnight."""

    starts: tuple[float, ...]
    ends: tuple[float, ...]

    @classmethod
    def of(cls, hours: Sequence[float] | None, days: Sequence[Day] | None) -> "WeeklySchedule":
        """The schedule for these `hours` and `days`. A shift belongs to the day it starts on."""
        first, last = hours or (0, 24)
        spans = []
        for day in map(DAYS.index, set(days or DAYS)):
            start, end = day * DAY + first * HOUR, day * DAY + (last + 24 * (last < first)) * HOUR
            spans += [(start, min(end, WEEK)), (0.0, end - WEEK)]
        merged: list[list[float]] = []
        for start, end in sorted(span for span in spans if span[0] < span[1]):
            if merged and start <= merged[-1][1]:
                merged[-1][1] = end
            else:
                merged.append([start, end])
        return cls(*map(tuple, zip(*merged, strict=True)))

    def closes_at(self, now: float) -> float:
        """The end of the present stretch, or `now` if it is outside them all."""
        week, time = divmod(now + TIME_TOLERANCE, WEEK)
        index = bisect.bisect(self.ends, time)
        is_open = index < len(self.ends) and self.starts[index] <= time
        return week * WEEK + self.ends[index] if is_open else now

    def after(self, now: float, seconds: float) -> float:
        """When `seconds` of working time have passed since `now`. That is always in a stretch."""
        week, time = divmod(now + TIME_TOLERANCE, WEEK)
        spans = list(zip(self.starts, self.ends, strict=True))
        passed = sum(max(min(time, end) - start, 0.0) for start, end in spans)
        weeks, left = divmod(passed + seconds, sum(end - start for start, end in spans))
        for start, end in spans:
            if left < end - start:
                return (week + weeks) * WEEK + start + left
            left -= end - start
        return (week + weeks + 1) * WEEK + self.starts[0]
