"""The charts of an experiment's report."""

import warnings
from collections.abc import Iterator, Sequence
from typing import TypedDict

from crowdsim.common.json_types import Document
from crowdsim.common.text import point_text, value_text
from crowdsim.common.time_units import HOUR
from crowdsim.experiments.logs.reader import DamagedLog
from crowdsim.experiments.logs.timeline import Timeline, read_timeline
from crowdsim.experiments.metrics import comparison
from crowdsim.experiments.metrics.series import Series, row_name
from crowdsim.experiments.metrics.summary import LimitCurve, Summary
from crowdsim.experiments.results.file_names import log_path
from crowdsim.experiments.results.stored_results import StoredResults
from crowdsim.presentation import chart_specs
from crowdsim.presentation.chart_specs import GREY, Chart, Spec, mark, quantity
from crowdsim.presentation.experiments.conclusion import short_name
from crowdsim.presentation.experiments.tables import with_several_crowds

_MOST_PANELS, _MOST_LINES, _MOST_BARS, _MOST_GROUPS = 12, 12, 30, 8
#: Marks a level of pay at which fewer answers came than were asked for.
_SHORT = " (short)"


def experiment_charts(results: StoredResults) -> Iterator[Chart]:
    worlds = comparison.by_world(results.series)
    if not worlds:
        return
    if any(map(comparison.frontier, worlds)):
        yield _frontier_chart(worlds, results.summary)
    yield from _pay_chart(worlds)
    timelines = _timelines(results, _representatives(worlds[-1]))
    where = f", with {point_text(worlds[-1][0].world)}" if len(worlds) > 1 else ""
    if timelines:
        yield from _time_charts(timelines, where)
    yield from _crowd_chart(results.series)
    yield _money_chart(results.series)
    if timelines:
        longest = max(timelines, key=lambda name: timelines[name].step)
        yield _online_chart(longest, timelines[longest], where)


def _frontier_rows(
    world: Sequence[Series], target: float | None, limits: Sequence[LimitCurve]
) -> Iterator[Document]:
    """The data of one world's panel. A row's "part" says which layer draws it."""
    for series in world:
        error, cost = (row := series.row())["error_rate"], row["cost"]
        yield {
            "part": "curve",
            "series": series.requester,
            **_cost_and_error(series),
            "low": error["low"],
            "high": error["high"],
            "left": cost["low"],
            "right": cost["high"],
        }
    frontier = comparison.frontier(world)
    yield from ({"part": "frontier", **_cost_and_error(series)} for series in frontier)
    if target is not None:
        yield {"part": "target", "error": target}
    # A limit is drawn only near the results, so that it does not stretch the axes.
    reach = 1.1 * max(series.mean("cost") for series in world)
    worst = max((series.mean("error_rate") for series in frontier), default=1.0)
    for limit in limits:
        for point in limit["points"]:
            if point["cost"] <= reach and point["error_rate"] <= max(1.5 * worst, 0.25):
                yield {
                    "part": "limit",
                    "limit": limit["name"],
                    "cost": point["cost"],
                    "error": point["error_rate"],
                }


def _frontier_chart(worlds: Sequence[Sequence[Series]], summary: Summary) -> Chart:
    target = summary.get("target_error")
    limits = {repr(entry["world"]): entry.get("limits", []) for entry in summary.get("worlds", [])}
    rows = [
        {**row, "panel": point_text(world[0].world)}
        for world in worlds[:_MOST_PANELS]
        for row in _frontier_rows(world, target, limits.get(repr(world[0].world), []))
    ]
    x, y = (
        quantity("cost", "Cost", scale={"zero": True}),
        quantity("error", "Error rate", percent=True),
    )
    across = {"x": {**x, "field": "left"}, "x2": {"field": "right"}, "y": y}
    layers = [
        mark(
            "line",
            {"x": x, "y": y},
            only="frontier",
            color="#dcdcdc",
            strokeWidth=5,
            interpolate="step-after",
        ),
        chart_specs.limit_line({"y": y}, "target"),
        mark("rule", across, only="curve", color=GREY),
        *chart_specs.curves(rows, x, y),
    ]
    if any(row["part"] == "limit" for row in rows):
        dashes = {
            "field": "limit",
            "type": "nominal",
            "scale": {"range": [[1, 0], [6, 3], [2, 2], [8, 3, 2, 3], [12, 4], [1, 5]]},
        }
        layers.insert(
            1, mark("line", {"x": x, "y": y, "strokeDash": dashes}, only="limit", color="#555")
        )
        layers.insert(2, mark("point", {"x": x, "y": y}, only="limit", color="#555", size=8))
    caption = (
        "Each point is one setting of a policy, and lower left is better. Bars are 95% intervals. "
        "The grey steps show the lowest error that each cost can buy."
    )
    if target is not None:
        caption += " The horizontal dashed line is the target error."
    if any(row["part"] == "limit" for row in rows):
        caption += " The thin dark lines come from theory, and were not simulated."
    if len(worlds) > _MOST_PANELS:
        caption += f" Only the first {_MOST_PANELS} of the {len(worlds)} worlds are drawn."
    return Chart("frontier", "Cost against error", caption, chart_specs.panels(rows, layers))


def _pay_chart(worlds: Sequence[Sequence[Series]]) -> Iterator[Chart]:
    """A line for each setting, through its levels of pay."""
    rows: list[Document] = []
    left_out = 0
    for world in worlds[:_MOST_PANELS]:
        for series in (series for series in world if "pay" in series.point):
            is_short = set((row := series.row())["ended"]) != {"done"}
            if is_short and series.mean("coverage") < 1:
                left_out += 1
                continue
            others = {key: value for key, value in series.own_point.items() if key != "pay"}
            duration = row["duration"]
            rows.append(
                {
                    "series": row_name({"requester": series.requester, "point": others}),
                    "panel": point_text(series.world),
                    "pay": value_text(series.point["pay"]) + _SHORT * is_short,
                    "cost": series.mean("cost"),
                    "hours": _hours(duration["mean"]),
                    "low": _hours(duration["low"]),
                    "high": _hours(duration["high"]),
                }
            )
    x, y = quantity("cost", "Cost"), quantity("hours", "Hours to finish")
    names = mark("text", {"x": x, "y": y, "text": {"field": "pay"}}, align="left", dx=8, dy=-8)
    caption = "Each point is one level of pay, which is written beside it. Bars are 95% intervals."
    caption += ' At a pay marked "short", fewer answers came than were asked for.' * any(
        row["pay"].endswith(_SHORT) for row in rows
    )
    caption += f" Results that did not label every task are left out ({left_out})." * bool(left_out)
    if rows:
        spec = chart_specs.panels(rows, [*chart_specs.curves(rows, x, y), names])
        yield Chart("cost-and-time", "Cost against time to finish", caption, spec)


def _hours(seconds: float | None) -> float | None:
    return seconds and seconds / HOUR


def _cost_and_error(series: Series) -> dict[str, float]:
    return {"cost": series.mean("cost"), "error": series.mean("error_rate")}


def _representatives(world: Sequence[Series]) -> list[Series]:
    """Each requester's most accurate setting."""
    grouped = comparison.by_requester(world).values()
    return [(comparison.frontier(own) or own)[-1] for own in grouped][:_MOST_LINES]


def _timelines(results: StoredResults, chosen: Sequence[Series]) -> dict[str, Timeline]:
    """The first replication of each series, by name, for those whose log can be read."""
    timelines = {}
    for series in chosen:
        path = log_path(results.folder, series.first_run) if results.folder else None
        if path is not None:
            duration = next(iter(series.values("duration").values())) or 0.0
            try:
                timelines[short_name(series)] = read_timeline(path, series.requester, duration)
            except DamagedLog as damage:
                warnings.warn(f"{damage}; it is left out of the charts", stacklevel=2)
    return timelines


def _time_charts(timelines: dict[str, Timeline], where: str) -> Iterator[Chart]:
    rows = [
        {"series": name, "hours": time / HOUR, "spent": spent, "error": error}
        for name, timeline in timelines.items()
        for time, spent, error in timeline.samples
    ]
    hours = quantity("hours", "Simulated hours")
    source = f"Each line is the first replication of a policy's most accurate setting{where}."
    if any(row["error"] is not None for row in rows):
        lines = chart_specs.curves(
            rows, hours, quantity("error", "Error rate", percent=True), points=False
        )
        caption = (
            "The error if the job had stopped at that time, over the tasks that had arrived. An "
            "undecided task takes its majority so far, and a task with no answer counts as wrong. "
        )
        yield Chart(
            "error-over-time", "Error over time", caption + source, chart_specs.panels(rows, lines)
        )
    lines = chart_specs.curves(rows, hours, quantity("spent", "Money spent"), points=False)
    yield Chart("spend-over-time", "Spend over time", source, chart_specs.panels(rows, lines))


class _Band(TypedDict):
    """The band of a stacked chart in which a group of workers is drawn, and its place there."""

    group: str
    rank: int


def _bands(groups: Sequence[str]) -> dict[str, _Band]:
    """Each group's band. Past the number of distinct colours, the last groups share one."""
    kept = len(groups) if len(groups) <= _MOST_GROUPS else _MOST_GROUPS - 1
    names = [name if n < kept else "(other groups)" for n, name in enumerate(groups)]
    return {
        group: {"group": name, "rank": names.index(name)}
        for group, name in zip(groups, names, strict=True)
    }


def _stacked(bands: dict[str, _Band]) -> Spec:
    names = (band["group"] for band in bands.values())
    return {"color": chart_specs.styles("group", names)["color"], "order": {"field": "rank"}}


def _money_chart(all_series: Sequence[Series]) -> Chart:
    shown = [series.row() for series in all_series[:_MOST_BARS]]
    bands = _bands(list(dict.fromkeys(name for row in shown for name in row["groups"])))
    rows = [
        {
            "name": row_name(row),
            **bands[name],
            "paid": group["paid"]["mean"],
        }
        for row in shown
        for name, group in row["groups"].items()
    ]
    encoding = {
        "y": chart_specs.category("name", map(row_name, shown)),
        "x": quantity("paid", "Money paid", aggregate="sum"),
        **_stacked(bands),
    }
    spec = {
        "data": chart_specs.data(rows),
        **mark("bar", encoding, stroke="white"),
        "width": 500,
        "height": {"step": 22},
    }
    cut = f" Only {_MOST_BARS} of {len(all_series)} results are drawn." * (
        len(all_series) > _MOST_BARS
    )
    caption = "What each group of workers was paid, fees included, as a mean over replications."
    return Chart("money", "Who got the money", caption + cut, spec)


def _crowd_chart(all_series: Sequence[Series]) -> Iterator[Chart]:
    shown, crowds = with_several_crowds([series.row() for series in all_series[:_MOST_BARS]])
    if not crowds:
        return
    cells = [
        {"name": row_name(row), "crowd": name, "share": figures["task_share"]["mean"]}
        for row in shown
        for name, figures in row["crowds"].items()
        if name in crowds
    ]
    place = {
        "x": chart_specs.category("crowd", crowds, axis={"labelAngle": -35, "labelLimit": 180}),
        "y": chart_specs.category("name", map(row_name, shown)),
    }
    spec = {"data": chart_specs.data(cells), **chart_specs.heat_map(place, "share", 1.0)}
    caption = "The share of the tasks that got at least one answer from each crowd or model."
    yield Chart("who-answered", "Who answered what", caption, spec)


def _online_chart(name: str, timeline: Timeline, where: str) -> Chart:
    bands = _bands(list(timeline.online))
    rows = [
        {
            "hours": (step + 0.5) * timeline.step / HOUR,
            **bands[group],
            "online": count,
        }
        for group, counts in timeline.online.items()
        for step, count in enumerate(counts)
    ]
    encoding = {
        "x": quantity("hours", "Simulated hours"),
        "y": quantity("online", "Workers online", aggregate="sum"),
        **_stacked(bands),
    }
    spec = {
        "data": chart_specs.data(rows),
        **mark("area", encoding),
        "width": chart_specs.WIDTH,
        "height": 240,
    }
    caption = f"The workers online, by group, in the first replication of {name}{where}."
    return Chart("online", "Who was online", caption, spec)
