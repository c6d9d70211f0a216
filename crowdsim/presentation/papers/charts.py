"""The papers' figures, drawn again from our results."""

from collections.abc import Callable, Iterable, Iterator
from typing import TypedDict, cast

from crowdsim.common.statistics import interval
from crowdsim.experiments.metrics.run_metrics import MetricName
from crowdsim.experiments.metrics.series import Series
from crowdsim.experiments.papers import abraham_2013, ho_2013, li_2016
from crowdsim.experiments.papers.reproduction import chart_name
from crowdsim.experiments.papers.scenario_results import ScenarioResults
from crowdsim.experiments.papers.scoreboard import ExperimentResults
from crowdsim.presentation import chart_specs
from crowdsim.presentation.chart_specs import Chart, Spec


def paper_charts(experiments: Iterable[ExperimentResults]) -> list[Chart]:
    """A chart for each experiment that could be run."""
    return [
        Chart(
            chart_name(results.key),
            f"{results.key}: {results.experiment.title}",
            "",
            CHART_BY_EXPERIMENT[results.key](*results.scenarios),
        )
        for results in experiments
        if results.missing_data is None
    ]


class _CurvePoint(TypedDict):
    """One point of a curve, with the 95% interval of its `y`."""

    series: str
    panel: str
    x: float
    y: float | None
    low: float | None
    high: float | None


def _points(
    results: ScenarioResults,
    x: str = "answers_per_task",
    y: str = "error_rate",
    name: Callable[[Series], str] = lambda series: series.requester,
    panel: Callable[[Series], str] | str = "",
) -> Iterator[_CurvePoint]:
    """A point for each series, on the curve that `name` gives. `x` is a metric or a swept key."""
    for series in results.series:
        level = interval(series.values_by_key(y).values(), 0.0)
        yield {
            "series": name(series),
            "panel": panel if isinstance(panel, str) else panel(series),
            "x": series.point[x] if x in series.point else series.mean(cast(MetricName, x)),
            "y": level["mean"],
            "low": level["low"],
            "high": level["high"],
        }


def _curves(
    points: Iterable[_CurvePoint],
    x_title: str = "Answers per task",
    y_title: str = "Error rate",
    *,
    percent: bool = True,
    independent_axes: bool = False,
) -> Spec:
    rows = [dict(point) for point in points]
    x, y = chart_specs.quantity("x", x_title), chart_specs.quantity("y", y_title, percent=percent)
    return chart_specs.panels(rows, chart_specs.curves(rows, x, y), free=independent_axes)


def _error_by_answers(results: ScenarioResults) -> Spec:
    return _curves(_points(results))


def _epsilon_name(series: Series) -> str:
    if "epsilon" in series.point:
        return f"epsilon = {series.point['epsilon']:g}"
    return series.requester


def _abraham_2016_figure_3(results: ScenarioResults) -> Spec:
    return _curves(_points(results, name=_epsilon_name))


def _abraham_2016_figure_8(results: ScenarioResults) -> Spec:
    return _curves(_points(results, panel=_epsilon_name))


def _abraham_2013_figure_3(results: ScenarioResults) -> Spec:
    def workload_name(series: Series) -> str:
        return abraham_2013.WORKLOADS[series.world["workers.south.accuracy"]][0]

    return _curves(_points(results, panel=workload_name))


def _abraham_2013_lemma_6(results: ScenarioResults) -> Spec:
    alone = results.select("even mixture", second_count=0)
    both = results.select(second_count=1000)
    return _curves([*_points(alone, name=lambda _: "one crowd alone"), *_points(both)])


def _ho_2013_figure_1(results: ScenarioResults) -> Spec:
    identical, mixed = ho_2013.split_by_crowd(results)
    return _curves(
        [*_points(identical, panel="identical workers"), *_points(mixed, panel="half spammers")]
    )


def _ho_2013_figure_2(*scenarios: ScenarioResults) -> Spec:
    titles = ("one type", "two types", "three types")
    return _curves(
        point
        for results, title in zip(scenarios, titles, strict=True)
        for point in _points(results, panel=title)
    )


def _selector_name(series: Series) -> str:
    return str(series.point.get("selector", "crowdselect"))


def _qiu_2016_figure_8(results: ScenarioResults) -> Spec:
    points = _points(
        results, "task_budget", name=_selector_name, panel=lambda series: series.point["fusion"]
    )
    return _curves(points, "Budget per task")


def _qiu_2016_figure_9(*scenarios: ScenarioResults) -> Spec:
    sweeps = {
        "deny rate": "workers.honest.deny_rate",
        "drop rate": "workers.honest.drop_rate",
        "malicious workers": "workers.liars.count",
        "random workers": "workers.clickers.count",
    }
    points = (
        point
        for results, (title, key) in zip(scenarios, sweeps.items(), strict=True)
        for point in _points(results, key, name=_selector_name, panel=title)
    )
    return _curves(points, "", independent_axes=True)


def _li_2016_table_2(results: ScenarioResults) -> Spec:
    points: list[_CurvePoint] = [
        {**point, "x": against}
        for against in li_2016.VOTES_AGAINST
        for point in _points(results, y=f"extra:{against}")
    ]
    return _curves(points, "Votes against", "Votes needed", percent=False)


def _li_2016_figure_1(results: ScenarioResults) -> Spec:
    measures = {"labelled": "tasks with three answers", "right": "of those, labelled rightly"}
    points = (
        point
        for key, title in measures.items()
        for point in _points(results, "budget", f"extra:{key}", panel=title)
    )
    return _curves(points, "Budget", "Tasks", percent=False)


def _li_2016_table_3(results: ScenarioResults) -> Spec:
    points = map(_accuracy_to_error, _points(results, y="extra:accuracy"))
    return _curves(points, y_title="Error on the completed tasks")


def _accuracy_to_error(point: _CurvePoint) -> _CurvePoint:
    y, low, high = (
        None if accuracy is None else 1 - accuracy
        for accuracy in (point["y"], point["high"], point["low"])
    )
    return {**point, "y": y, "low": low, "high": high}


#: Each function is given one `ScenarioResults` for each of its experiment's scenarios.
CHART_BY_EXPERIMENT: dict[str, Callable[..., Spec]] = {
    "abraham-2016/figure-3": _abraham_2016_figure_3,
    "abraham-2016/figure-4": _error_by_answers,
    "abraham-2016/figure-5": _error_by_answers,
    "abraham-2016/figure-6": _error_by_answers,
    "abraham-2016/figure-8": _abraham_2016_figure_8,
    "abraham-2013/figure-2": _error_by_answers,
    "abraham-2013/figure-3": _abraham_2013_figure_3,
    "abraham-2013/lemma-6": _abraham_2013_lemma_6,
    "ho-2013/figure-1": _ho_2013_figure_1,
    "ho-2013/figure-2": _ho_2013_figure_2,
    "qiu-2016/figure-8": _qiu_2016_figure_8,
    "qiu-2016/figure-9": _qiu_2016_figure_9,
    "li-2016/table-2": _li_2016_table_2,
    "li-2016/figure-1": _li_2016_figure_1,
    "li-2016/table-3": _li_2016_table_3,
}
