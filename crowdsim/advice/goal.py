"""What the user wants of a job (targets, a deadline, a budget), and whether a policy gives it."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Literal

import attrs

from crowdsim.advice.measured_policy import FULL_COVERAGE, MeasuredPolicy
from crowdsim.common import limits
from crowdsim.common.errors import InputError, quoted, unknown
from crowdsim.common.parameters import Bounds
from crowdsim.common.statistics import defined
from crowdsim.common.time_units import DAY, HOUR, WEEK
from crowdsim.experiments.metrics.waiting_times import MOST_LATE
from crowdsim.labels.reading.spelling import label_key
from crowdsim.simulator.scenario.keys import Scenario

_SECONDS_IN_UNIT = {"": 1, "s": 1, "m": 60, "min": 60, "h": HOUR, "d": DAY, "w": WEEK}


@attrs.frozen(kw_only=True)
class Goal:
    """The least cost that meets the targets; with none, the least error within the budget."""

    #: The targets: the highest error rate, and by class the least recall and precision.
    error: float | None = None
    recalls: Mapping[str, float] = attrs.field(factory=dict)
    precisions: Mapping[str, float] = attrs.field(factory=dict)
    #: In seconds.
    deadline: float | None = None
    budget: float | None = None
    #: The seconds that a task of a stream may wait for its label. It comes from the scenario.
    max_wait: float | None = None
    #: Where the scenario gives mistakes a cost, that is part of the bill.
    pays_for_mistakes: bool = False

    def __attrs_post_init__(self) -> None:
        Bounds(0, 1).check("--target-error", self.error)
        Bounds(0, 1).check("--recall", self.recalls)
        Bounds(0, 1).check("--precision", self.precisions)
        Bounds(above=0, at_most=limits.SECONDS).check("--deadline", self.deadline)
        Bounds(above=0, at_most=limits.MONEY).check("--budget", self.budget)

    @property
    def has_time_limit(self) -> bool:
        return bool(self.deadline or self.max_wait)

    @property
    def has_class_target(self) -> bool:
        return bool(self.recalls or self.precisions)

    @property
    def has_target(self) -> bool:
        return self.error is not None or self.has_class_target

    def targets_by_class(self) -> Iterator[tuple[Literal["recall", "precision"], str, float]]:
        """Each target for a class, as its metric, the class and the least value allowed."""
        yield from (("recall", name, target) for name, target in self.recalls.items())
        yield from (("precision", name, target) for name, target in self.precisions.items())

    def completed_by(self, scenario: Scenario | None) -> "Goal":
        """With the scenario's target error, if the user gave no target. Refuses an empty goal."""
        goal = self
        if scenario and not goal.has_target and goal.budget is None:
            goal = attrs.evolve(goal, error=scenario.target_error)
        tasks = scenario and (scenario.tasks or scenario.trace)
        if not (goal.has_target or goal.budget or goal.deadline or (tasks and tasks.mistake_costs)):
            raise InputError(
                "give --target-error, such as 0.05, or --budget, --recall, --precision or "
                "--deadline"
            )
        return goal

    def spelled_as(self, options: Sequence[str]) -> "Goal":
        """The same goal, with its classes spelled as the job's options spell them."""
        spelled = {label_key(option): option for option in options} | {o: o for o in options}

        def respelled(flag: str, targets: Mapping[str, float]) -> dict[str, float]:
            for name in targets:
                if name not in spelled and label_key(name) not in spelled:
                    raise InputError(f"{flag}: {unknown('class', name, options)}")
            return {
                spelled.get(name) or spelled[label_key(name)]: target
                for name, target in targets.items()
            }

        return attrs.evolve(
            self,
            recalls=respelled("--recall", self.recalls),
            precisions=respelled("--precision", self.precisions),
        )

    def misses(self, measured: MeasuredPolicy, *, surely: bool) -> Iterator[tuple[str, float]]:
        """Each part that is missed, and by how much. `surely` takes the interval's worse end."""
        high: Literal["high", "mean"] = "high" if surely else "mean"
        low: Literal["low", "mean"] = "low" if surely else "mean"
        row = measured.row
        if (
            self.error is not None
            and (over := defined(row["error_rate"][high]) - self.error) > 1e-9
        ):
            yield "error", over / max(self.error, 1e-3)
        for metric, name, target in self.targets_by_class():
            if (under := target - (row["classes"][name][metric][low] or 0.0)) > 1e-9:
                yield f"{metric} of {quoted(name)}", under / max(1 - target, 1e-3)
        if self.deadline:
            lateness = defined(row["duration"][high]) * measured.scale / self.deadline
            if lateness > 1:
                yield "deadline", math.log(lateness)
        if self.max_wait and (over := (row["late_share"][high] or 0.0) - MOST_LATE) > 1e-9:
            yield "limit on waiting", over / (1 - MOST_LATE)
        if self.error is None and measured.coverage < FULL_COVERAGE:
            yield "coverage", 10 * (1 - measured.coverage)

    def is_met(self, measured: MeasuredPolicy, *, surely: bool) -> bool:
        """Whether its means meet the goal, or with `surely` its whole intervals."""
        return not any(self.misses(measured, surely=surely))

    def misses_only_error(self, measured: MeasuredPolicy) -> bool:
        return [name for name, _ in self.misses(measured, surely=False)] == ["error"]

    def is_near(self, measured: MeasuredPolicy) -> bool:
        """Whether it meets the goal, or misses the error by no more than a standard error."""
        is_unlucky = self.misses_only_error(measured) and (
            measured.error - measured.standard_error <= (self.error or 0)
        )
        return is_unlucky or self.is_met(measured, surely=False)

    @property
    def ranked_by(self) -> Literal["total_cost", "cost", "error_rate"]:
        """The metric to minimise among the policies that meet the goal."""
        if self.pays_for_mistakes:
            return "total_cost"
        return "cost" if self.has_target else "error_rate"

    def rank(self, measured: MeasuredPolicy) -> tuple[float, float]:
        """The sort key for policies that meet the goal, the best first."""
        if self.ranked_by == "error_rate":
            return measured.error, measured.cost
        return measured.series.mean(self.ranked_by) * measured.scale, measured.error

    def shortfall(self, measured: MeasuredPolicy) -> tuple[float, ...]:
        """The sort key for policies that miss the goal, the nearest first."""
        missed_by = sum(size for _, size in self.misses(measured, surely=False))
        return missed_by, measured.error, measured.cost

    def nearest(self, missing: Sequence[MeasuredPolicy]) -> MeasuredPolicy | None:
        """The one that misses least, or if that is hopeless, a cheaper one that is as accurate."""
        best = min(missing, key=self.shortfall, default=None)
        if best is None or self.is_near(best) or not self.misses_only_error(best):
            return best
        alike = (other for other in missing if other.error - other.standard_error <= best.error)
        return min(filter(self.misses_only_error, alike), key=lambda other: other.cost)


def checked_class_targets(flag: str, given: Mapping[str, float] | None) -> dict[str, float]:
    """The user's `recall` or `precision` argument, refused unless it maps classes to numbers."""
    if not isinstance(given, Mapping | None) or not all(
        isinstance(value, int | float) and not isinstance(value, bool)
        for value in (given or {}).values()
    ):
        raise InputError(
            f"{flag} takes a class and a number, such as spam=0.9; not {quoted(given)}"
        )
    return {str(name): float(value) for name, value in (given or {}).items()}


def deadline_seconds(deadline: float | str | None) -> float | None:
    """The user's deadline in seconds, from a number or from text such as "36h"."""
    if not isinstance(deadline, str):
        return deadline
    parts = re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*([a-z]*)\s*", deadline.lower())
    if not parts or parts[2] not in _SECONDS_IN_UNIT:
        raise InputError(f"--deadline takes a time such as 90m, 36h or 2d, not {quoted(deadline)}")
    return float(parts[1]) * _SECONDS_IN_UNIT[parts[2]]
