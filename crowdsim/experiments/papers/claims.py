"""Experiments, the claims made of them, and the rules that turn a run into a verdict."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from crowdsim.common.number_formats import Style, interval_text
from crowdsim.common.statistics import Interval, interval
from crowdsim.experiments.metrics import comparison
from crowdsim.experiments.metrics.comparison import ByReplication
from crowdsim.experiments.metrics.series import Series
from crowdsim.experiments.papers.exact_stopping import Workload
from crowdsim.experiments.runs.run import Cell, Probe
from crowdsim.presentation import chart_specs
from crowdsim.presentation.chart_specs import Spec

REPRODUCED, INCONCLUSIVE, NOT_REPRODUCED = "reproduced", "inconclusive", "not reproduced"
NO_DATA = "data not available"
#: What a verdict can show: a finding, in the paper's own setting; arithmetic, which holds whatever
#: the answers are; or a claim tried on stand-in data, because the paper's is not to be had.
FINDING, ARITHMETIC, STAND_IN = "finding", "arithmetic", "stand-in"

#: Our figure in each replication, or the exact one.
Figure = ByReplication | float


@attrs.frozen
class Claim:
    claim: str
    paper: str
    #: Our figure with its 95% interval, as numbers and in words.
    ours: Interval | None
    ours_text: str
    verdict: str
    kind: str = FINDING


def _judged(
    claim: str, paper: str, figure: Figure, style: Style, holds: Callable[[float], bool], at: float
) -> Claim:
    """The values for which the claim `holds` form one range, which reaches to `at`."""
    is_exact = not isinstance(figure, Mapping)
    ours = interval(figure.values() if isinstance(figure, Mapping) else [figure, figure])
    low, high = ours["low"], ours["high"]
    if low is None or high is None:
        return Claim(claim, paper, None, "not reached", INCONCLUSIVE)
    if holds(low) and holds(high):
        verdict = REPRODUCED
    elif holds(low) or holds(high) or low < at < high:
        verdict = INCONCLUSIVE
    else:
        verdict = NOT_REPRODUCED
    return Claim(claim, paper, ours, interval_text(ours, style) + ", exactly" * is_exact, verdict)


def within(
    claim: str, paper: str, figure: Figure, style: Style, least: float, most: float
) -> Claim:
    """A figure is reproduced if our whole interval lies in the paper's range."""
    return _judged(claim, paper, figure, style, lambda value: least <= value <= most, least)


def positive(claim: str, figure: Figure, style: Style) -> Claim:
    """A direction is reproduced if our whole interval is on its side of zero."""
    return _judged(claim, "above 0", figure, style, lambda value: value > 0, 0.0)


def arithmetic(claim: Claim) -> Claim:
    return attrs.evolve(claim, kind=ARITHMETIC)


def combined(function: Callable[..., float], *sides: ByReplication) -> ByReplication:
    """A function of several figures, replication by replication."""
    shared = [n for n in sides[0] if all(side.get(n) is not None for side in sides)]
    return {n: function(*(side[n] for side in sides)) for n in shared}


def minus(first: ByReplication, second: ByReplication) -> ByReplication:
    return combined(lambda one, two: one - two, first, second)


def ratio(first: ByReplication, second: ByReplication) -> ByReplication:
    """Linearised at the means, since a mean of noisy ratios would be biased upward."""
    top, bottom = (interval(side.values())["mean"] for side in (first, second))
    if top is None or not bottom:
        return {}
    return combined(lambda one, two: (top + one - top / bottom * two) / bottom, first, second)


def saving(ours: ByReplication, baseline: ByReplication) -> ByReplication:
    return combined(lambda share: 1 - share, ratio(ours, baseline))


def mean_of(values: ByReplication) -> float:
    mean = interval(values.values())["mean"]
    return np.inf if mean is None else mean


@attrs.frozen
class Runs:
    """Results of one scenario, or a selection of them."""

    series: Sequence[Series]
    #: The first market, whose workload an exact computation needs.
    cell: Cell

    @property
    def workload(self) -> Workload:
        return Workload.of(self.cell.scenario, self.cell.data)

    def of(self, requester: str | None = None, /, **point: object) -> "Runs":
        """Select by requester and swept values; `workers.liars.count` is `liars_count` here."""

        def matches(one: Series) -> bool:
            swept = {
                "_".join(key.split(".")[-2:] if key in one.world else [key]): value
                for key, value in one.point.items()
            }
            return requester in (None, one.requester) and point.items() <= swept.items()

        return Runs([one for one in self.series if matches(one)], self.cell)

    def values(self, metric: str) -> ByReplication:
        (only,) = self.series
        return only.values(metric)

    def answers_at(self, error: float) -> ByReplication:
        """Answers a task at this error; empty unless settings were run on both sides of it."""
        found = comparison.costs_at(self.series, error, "answers_per_task")
        above = any(one.mean("error_rate") > error for one in self.series)
        return found[1] if found and above else {}

    def error_at(self, answers: float) -> ByReplication:
        """Read off each replication's own curve; left out where that does not reach so far."""
        found = {}
        for number in self.series[0].by_replication:
            runs = (one.by_replication[number]["metrics"] for one in self.series)
            costs, errors = zip(
                *sorted((run["answers_per_task"], run["error_rate"]) for run in runs), strict=True
            )
            if costs[0] <= answers <= costs[-1]:
                found[number] = float(np.interp(answers, costs, errors))
        return found

    def rows(
        self,
        x: str = "answers_per_task",
        y: str = "error_rate",
        series: Callable[[Series], str] = lambda one: one.requester,
        panel: Callable[[Series], str] | str = "",
    ) -> Iterator[dict[str, Any]]:
        """What `curves` draws; `x` is a metric or a swept key."""
        for one in self.series:
            level = interval(one.values(y).values(), 0.0)
            yield {
                "series": series(one),
                "panel": panel if isinstance(panel, str) else panel(one),
                "x": one.point[x] if x in one.point else one.mean(x),
                "y": level["mean"],
                "low": level["low"],
                "high": level["high"],
            }


def curves(
    rows: Iterable[dict[str, Any]],
    x: str = "Answers per task",
    y: str = "Error rate",
    *,
    percent: bool = True,
    free: bool = False,
) -> Spec:
    rows = list(rows)
    axes = chart_specs.quantity("x", x), chart_specs.quantity("y", y, percent=percent)
    return chart_specs.panels(rows, chart_specs.curves(rows, *axes), free=free)


@attrs.frozen(kw_only=True)
class Experiment:
    """`judge` and `draw` are given one `Runs` for each of the shipped `scenarios`."""

    name: str
    title: str
    scenarios: tuple[str, ...]
    judge: Callable[..., Iterable[Claim]]
    draw: Callable[..., Spec]
    #: Values that bring the scenarios up to the paper's size.
    full: Mapping[str, object]
    #: Measures that the marketplace does not report itself.
    probe: Probe | None = None
    #: Whether we had to make up the paper's data or workload.
    is_stand_in: bool = False
