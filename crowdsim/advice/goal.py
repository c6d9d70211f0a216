"""What the user wants of a job, and whether a policy gives it."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import attrs

from crowdsim.common import limits
from crowdsim.common.errors import InputError, shown, unknown
from crowdsim.common.parameters import Bounds
from crowdsim.common.time_units import DAY, HOUR, WEEK
from crowdsim.experiments.metrics.series import Series, SummaryRow
from crowdsim.experiments.metrics.waiting_times import MOST_LATE
from crowdsim.labels.reading.spelling import label_key

#: The keys of a requester that make a policy.
Candidate = dict[str, Any]

#: A budget is enough if it gets a label for this share of the tasks.
_NEARLY_ALL = 0.995
_UNITS = {"": 1, "s": 1, "m": 60, "min": 60, "h": HOUR, "d": DAY, "w": WEEK}


@attrs.frozen(eq=False)
class Tried:
    """A policy's runs, which stand for a job `scale` times their size."""

    policy: Candidate
    series: Series
    scale: float
    #: The ceiling on its cost, if it was stopped there. Its figures are then of an unfinished job.
    stopped_at: float | None = None
    row: SummaryRow = attrs.field(
        default=attrs.Factory(lambda self: self.series.row(), takes_self=True)
    )

    def for_job(self, metric: str) -> dict[str, Any]:
        """A figure that grows with the job, with its interval."""
        return {end: value * self.scale for end, value in self.row[metric].items()}

    @property
    def cost(self) -> float:
        return self.series.mean("cost") * self.scale

    @property
    def error(self) -> float:
        return self.series.mean("error_rate")

    @property
    def runs(self) -> int:
        return len(self.series.by_replication)

    @property
    def luck(self) -> float:
        """The standard error of its error, if each task were a separate toss of a coin."""
        tasks = sum(run["scored_tasks"] for run in self.series.by_replication.values())
        return math.sqrt(self.error * (1 - self.error) / max(tasks, 1))

    @property
    def ran_out_of_money(self) -> bool:
        return "budget" in self.row["ended"]

    @property
    def is_unfinished(self) -> bool:
        """Its error then shows what it lacked, such as time or workers, and not how it chooses."""
        was_cut = not self.row["ended"].keys() <= {"done", "exhausted"}
        return was_cut or bool(self.row["coverage"]["mean"] < _NEARLY_ALL)

    @property
    def leaves_tasks_unpaid(self) -> bool:
        return self.ran_out_of_money and self.row["coverage"]["mean"] < _NEARLY_ALL


@attrs.frozen(kw_only=True)
class Goal:
    """The least cost that meets the targets; with none, the least error within the budget."""

    error: float | None = None
    recalls: Mapping[str, float] = attrs.field(factory=dict)
    precisions: Mapping[str, float] = attrs.field(factory=dict)
    #: In seconds.
    deadline: float | None = None
    budget: float | None = None
    #: On a stream, from the scenario.
    max_wait: float | None = None
    #: Where the scenario gives mistakes a cost, that is part of the bill.
    pays_for_mistakes: bool = False

    @property
    def is_timed(self) -> bool:
        return bool(self.deadline or self.max_wait)

    def __attrs_post_init__(self) -> None:
        Bounds(0, 1).check("--target-error", self.error)
        Bounds(0, 1).check("--recall", self.recalls)
        Bounds(0, 1).check("--precision", self.precisions)
        Bounds(above=0, at_most=limits.SECONDS).check("--deadline", self.deadline)
        Bounds(above=0, at_most=limits.MONEY).check("--budget", self.budget)

    @property
    def has_target(self) -> bool:
        return self.error is not None or bool(self.recalls or self.precisions)

    def on(self, options: Sequence[str]) -> "Goal":
        """With the classes spelled as the job spells them."""
        spelled = {label_key(option): option for option in options} | {o: o for o in options}

        def named(flag: str, targets: Mapping[str, float]) -> dict[str, float]:
            for name in targets:
                if name not in spelled and label_key(name) not in spelled:
                    raise InputError(f"{flag}: {unknown('class', name, options)}")
            return {spelled.get(n) or spelled[label_key(n)]: one for n, one in targets.items()}

        recalls, precisions = named("--recall", self.recalls), named("--precision", self.precisions)
        return attrs.evolve(self, recalls=recalls, precisions=precisions)

    def misses(self, tried: Tried, *, surely: bool) -> Iterator[tuple[str, float]]:
        """Each part that is missed, and by how much. `surely` takes the interval's worse end."""
        high, low = ("high", "low") if surely else ("mean", "mean")
        row = tried.row
        if self.error is not None and (over := row["error_rate"][high] - self.error) > 1e-9:
            yield "error", over / max(self.error, 1e-3)
        for measure, targets in (("recall", self.recalls), ("precision", self.precisions)):
            for name, target in targets.items():
                if (under := target - (row["classes"][name][measure][low] or 0.0)) > 1e-9:
                    yield f"{measure} of {shown(name)}", under / max(1 - target, 1e-3)
        if self.deadline and (late := row["duration"][high] * tried.scale / self.deadline) > 1:
            yield "deadline", math.log(late)
        if self.max_wait and (over := (row["late_share"][high] or 0.0) - MOST_LATE) > 1e-9:
            yield "limit on waiting", over / (1 - MOST_LATE)
        if self.error is None and (covered := row["coverage"]["mean"]) < _NEARLY_ALL:
            yield "coverage", 10 * (1 - covered)

    def is_met(self, tried: Tried, *, surely: bool) -> bool:
        return not any(self.misses(tried, surely=surely))

    def misses_only_error(self, tried: Tried) -> bool:
        return [name for name, _ in self.misses(tried, surely=False)] == ["error"]

    def is_near(self, tried: Tried) -> bool:
        """It meets the goal, or misses the error by no more than luck."""
        is_unlucky = self.misses_only_error(tried) and tried.error - tried.luck <= (self.error or 0)
        return is_unlucky or self.is_met(tried, surely=False)

    @property
    def ranked_by(self) -> str:
        if self.pays_for_mistakes:
            return "total_cost"
        return "cost" if self.has_target else "error_rate"

    def rank(self, tried: Tried) -> tuple[float, float]:
        """Orders those that meet the goal."""
        if self.ranked_by == "error_rate":
            return tried.error, tried.cost
        return tried.series.mean(self.ranked_by) * tried.scale, tried.error

    def nearest(self, missing: Sequence[Tried]) -> Tried | None:
        """The one that misses least, or if that is hopeless, a cheaper one that is as accurate."""
        best = min(missing, key=self.shortfall, default=None)
        if best is None or self.is_near(best) or not self.misses_only_error(best):
            return best
        alike = (one for one in missing if one.error - one.luck <= best.error)
        return min(filter(self.misses_only_error, alike), key=lambda one: one.cost)

    def shortfall(self, tried: Tried) -> tuple[float, ...]:
        """Orders those that miss."""
        return sum(size for _, size in self.misses(tried, surely=False)), tried.error, tried.cost


def class_targets(flag: str, given: Mapping[str, float] | None) -> dict[str, float]:
    if not isinstance(given, Mapping | None) or not all(
        isinstance(value, int | float) and not isinstance(value, bool)
        for value in (given or {}).values()
    ):
        raise InputError(f"{flag} takes a class and a number, such as spam=0.9; not {shown(given)}")
    return {str(name): float(value) for name, value in (given or {}).items()}


def seconds_of(deadline: float | str | None) -> float | None:
    if not isinstance(deadline, str):
        return deadline
    parts = re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*([a-z]*)\s*", deadline.lower())
    if not parts or parts[2] not in _UNITS:
        raise InputError(f"--deadline takes a time such as 90m, 36h or 2d, not {shown(deadline)}")
    return float(parts[1]) * _UNITS[parts[2]]
