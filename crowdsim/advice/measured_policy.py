"""A candidate policy together with the results of its runs."""

import math

import attrs

from crowdsim.advice.candidate_policy import CandidatePolicy
from crowdsim.common.statistics import Interval, known_mean, transformed
from crowdsim.experiments.metrics.series import Series, SummaryRow

#: A policy covers the job if it gets a label for this share of the tasks.
FULL_COVERAGE = 0.995


@attrs.frozen(eq=False)
class MeasuredPolicy:
    """A policy and its runs, which stand for a full-size job `scale` times their size."""

    policy: CandidatePolicy
    series: Series
    scale: float
    #: The spending limit, if it was stopped there. Its figures are then of an unfinished job.
    stopped_at: float | None = None
    row: SummaryRow = attrs.field(
        default=attrs.Factory(lambda self: self.series.row(), takes_self=True)
    )

    def scaled_to_job(self, metric: Interval) -> Interval:
        """A figure of the runs that grows with the job, such as the cost, for the full-size job."""
        return transformed(metric, lambda value: value * self.scale)

    @property
    def cost(self) -> float:
        """The mean cost of the full-size job."""
        return self.series.mean("cost") * self.scale

    @property
    def error(self) -> float:
        return self.series.mean("error_rate")

    @property
    def coverage(self) -> float:
        return known_mean(self.row["coverage"])

    @property
    def runs(self) -> int:
        return len(self.series.by_replication)

    @property
    def standard_error(self) -> float:
        """The standard error of its error rate, if each task were a separate toss of a coin."""
        tasks = sum(run["scored_tasks"] for run in self.series.by_replication.values())
        return math.sqrt(self.error * (1 - self.error) / max(tasks, 1))

    @property
    def ran_out_of_money(self) -> bool:
        return "budget" in self.row["ended"]

    @property
    def is_unfinished(self) -> bool:
        """If so, its error shows what it lacked, such as time or workers, not how it chooses."""
        was_cut = not self.row["ended"].keys() <= {"done", "exhausted"}
        return was_cut or self.coverage < FULL_COVERAGE

    @property
    def leaves_tasks_unpaid(self) -> bool:
        """Whether the money ran out before nearly every task had a label."""
        return self.ran_out_of_money and self.coverage < FULL_COVERAGE
