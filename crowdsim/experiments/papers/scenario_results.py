"""The results of one of the papers' scenarios, and the measurements that are read from them."""

from collections.abc import Sequence

import attrs
import numpy as np

from crowdsim.experiments.metrics import comparison
from crowdsim.experiments.metrics.comparison import ByReplication
from crowdsim.experiments.metrics.run_metrics import MetricName
from crowdsim.experiments.metrics.series import Series
from crowdsim.experiments.papers.exact_stopping import Workload
from crowdsim.experiments.runs.run import Cell


@attrs.frozen
class ScenarioResults:
    """The results of one scenario, or a selection of them."""

    series: Sequence[Series]
    #: The scenario's first cell, whose workload an exact computation needs.
    cell: Cell

    @property
    def workload(self) -> Workload:
        return Workload.of(self.cell.scenario, self.cell.data)

    def select(self, requester: str | None = None, /, **point: object) -> "ScenarioResults":
        """Select by requester and swept values; `workers.liars.count` is `liars_count` here."""

        def matches(series: Series) -> bool:
            swept = {
                "_".join(key.split(".")[-2:] if key in series.world else [key]): value
                for key, value in series.point.items()
            }
            return requester in (None, series.requester) and point.items() <= swept.items()

        return ScenarioResults(list(filter(matches, self.series)), self.cell)

    def values(self, metric: MetricName) -> ByReplication:
        """The metric in each replication. Exactly one series must be selected."""
        return self.values_by_key(metric)

    def values_by_key(self, key: str) -> ByReplication:
        """`values` for a metric whose key is made up during the run, such as "extra:right"."""
        (only,) = self.series
        return only.values_by_key(key)

    def answers_at(self, error: float) -> ByReplication:
        """The answers per task at this error; empty unless settings on both sides of it ran."""
        reached = comparison.costs_at(self.series, error, "answers_per_task")
        has_higher_error = any(series.mean("error_rate") > error for series in self.series)
        return reached[1] if reached and has_higher_error else {}

    def error_at(self, answers: float) -> ByReplication:
        """The error at so many answers per task, read off each replication's own curve.

        A replication is left out if its curve does not reach that far.
        """
        errors = {}
        for number in self.series[0].by_replication:
            runs = (series.by_replication[number]["metrics"] for series in self.series)
            costs, rates = zip(
                *sorted((run["answers_per_task"], run["error_rate"]) for run in runs), strict=True
            )
            if costs[0] <= answers <= costs[-1]:
                errors[number] = float(np.interp(answers, costs, rates))
        return errors
