"""The charts of an experiment's report."""

import warnings
from collections.abc import Iterator, Sequence
from typing import Any

from crowdsim.common.text import point_text, value_text
from crowdsim.common.time_units import HOUR
from crowdsim.experiments.logs.reader import DamagedLog
from crowdsim.experiments.logs.timeline import Timeline, timeline
from crowdsim.experiments.metrics import comparison
from crowdsim.experiments.metrics.series import Series, row_name
from crowdsim.experiments.results.store import Store
from crowdsim.experiments.results.stored_results import StoredResults
from crowdsim.presentation import chart_specs
from crowdsim.presentation.chart_specs import GREY, Chart, mark, quantity
from crowdsim.presentation.experiments.conclusion import own_name

_MOST_PANELS, _MOST_LINES, _MOST_BARS, _MOST_GROUPS = 12, 12, 30, 8
_SHORT = " (short)"


def experiment_charts(results: StoredResults) -> Iterator[Chart]:
    worlds = comparison.by_world(results.series)
    if not worlds:
        return
    if any(map(comparison.frontier, worlds)):
        yield frontier_chart(worlds, results.summary)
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


def frontier_chart(worlds: Sequence[Sequence[Series]], summary: dict[str, Any]) -> Chart:
    target, rows = summary.get("target_error"), []
    limits = {repr(entry["world"]): entry.get("limits", []) for entry in summary.get("worlds", [])}
    for world in worlds[:_MOST_PANELS]:
        found: list[dict[str, Any]] = []
        for one in world:
            error, cost = (row := one.row())["error_rate"], row["cost"]
            ends = {
                "low": error["low"],
                "high": error["high"],
                "left": cost["low"],
                "right": cost["high"],
            }
            found.append({"part": "curve", "series": one.requester, **_place(one), **ends})
        found += [{"part": "frontier", **_place(one)} for one in comparison.frontier(world)]
        found += [{"part": "target", "error": target}] * (target is not None)
        reach = 1.1 * max(one.mean("cost") for one in world)
        worst = max((one.mean("error_rate") for one in comparison.frontier(world)), default=1.0)
        found += [
            {
                "part": "limit",
                "limit": limit["name"],
                "cost": point["cost"],
                "error": point["error_rate"],
            }
            for limit in limits.get(repr(world[0].world), [])
            for point in limit["points"]
            if point["cost"] <= reach and point["error_rate"] <= max(1.5 * worst, 0.25)
        ]
        rows += [{**row, "panel": point_text(world[0].world)} for row in found]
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
        mark("rule", {"y": y}, only="target", color="black", strokeDash=[5, 4]),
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
    rows, left_out = [], 0
    for world in worlds[:_MOST_PANELS]:
        for one in (one for one in world if "pay" in one.point):
            is_short = set((row := one.row())["ended"]) != {"done"}
            if is_short and row["coverage"]["mean"] < 1:
                left_out += 1
                continue
            others = {
                key: value for key, value in one.point.items() if key not in (*one.world, "pay")
            }
            hours = {end: value and value / HOUR for end, value in row["duration"].items()}
            rows.append(
                {
                    "series": row_name({"requester": one.requester, "point": others}),
                    "panel": point_text(one.world),
                    "pay": value_text(one.point["pay"]) + _SHORT * is_short,
                    "cost": one.mean("cost"),
                    "hours": hours.pop("mean"),
                    **hours,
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


def _place(series: Series) -> dict[str, float]:
    return {"cost": series.mean("cost"), "error": series.mean("error_rate")}


def _representatives(world: Sequence[Series]) -> list[Series]:
    """Each requester's most accurate setting."""
    grouped = comparison.by_requester(world).values()
    return [(comparison.frontier(own) or own)[-1] for own in grouped][:_MOST_LINES]


def _timelines(results: StoredResults, chosen: Sequence[Series]) -> dict[str, Timeline]:
    found = {}
    for one in chosen:
        path = Store(results.folder).log_path(one.first_run) if results.folder else None
        if path is not None:
            duration = next(iter(one.values("duration").values())) or 0.0
            try:
                found[own_name(one)] = timeline(path, one.requester, duration)
            except DamagedLog as damage:
                warnings.warn(f"{damage}; it is left out of the charts", stacklevel=2)
    return found


def _time_charts(timelines: dict[str, Timeline], where: str) -> Iterator[Chart]:
    rows = [
        {"series": name, "hours": time / HOUR, "spent": spent, "error": error}
        for name, found in timelines.items()
        for time, spent, error in found.samples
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


def _group_names(groups: Sequence[str]) -> dict[str, str]:
    """Past the number of distinct colours, the last groups are drawn as one."""
    kept = len(groups) if len(groups) <= _MOST_GROUPS else _MOST_GROUPS - 1
    return {name: name if n < kept else "(other groups)" for n, name in enumerate(groups)}


def _stack(groups: dict[str, str]) -> dict[str, Any]:
    return {
        "color": chart_specs.styles("group", groups.values())["color"],
        "order": {"field": "rank"},
    }


def _money_chart(series: Sequence[Series]) -> Chart:
    shown = [one.row() for one in series[:_MOST_BARS]]
    groups = _group_names(list(dict.fromkeys(name for row in shown for name in row["groups"])))
    ranks = {name: rank for rank, name in enumerate(dict.fromkeys(groups.values()))}
    rows = [
        {
            "name": row_name(row),
            "group": groups[name],
            "rank": ranks[groups[name]],
            "paid": group["paid"]["mean"],
        }
        for row in shown
        for name, group in row["groups"].items()
    ]
    encoding = {
        "y": chart_specs.category("name", map(row_name, shown)),
        "x": quantity("paid", "Money paid", aggregate="sum"),
        **_stack(groups),
    }
    spec = {
        "data": chart_specs.data(rows),
        **mark("bar", encoding, stroke="white"),
        "width": 500,
        "height": {"step": 22},
    }
    cut = f" Only {_MOST_BARS} of {len(series)} results are drawn." * (len(series) > _MOST_BARS)
    caption = "What each group of workers was paid, fees included, as a mean over replications."
    return Chart("money", "Who got the money", caption + cut, spec)


def _crowd_chart(series: Sequence[Series]) -> Iterator[Chart]:
    shown = [row for one in series[:_MOST_BARS] if len((row := one.row()).get("crowds", ())) > 1]
    crowds = list(dict.fromkeys(name for row in shown for name in row["crowds"]))[:_MOST_LINES]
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


def _online_chart(name: str, found: Timeline, where: str) -> Chart:
    groups = _group_names(list(found.online))
    ranks = {group: rank for rank, group in enumerate(dict.fromkeys(groups.values()))}
    rows = [
        {
            "hours": (step + 0.5) * found.step / HOUR,
            "group": groups[group],
            "rank": ranks[groups[group]],
            "online": count,
        }
        for group, counts in found.online.items()
        for step, count in enumerate(counts)
    ]
    encoding = {
        "x": quantity("hours", "Simulated hours"),
        "y": quantity("online", "Workers online", aggregate="sum"),
        **_stack(groups),
    }
    spec = {
        "data": chart_specs.data(rows),
        **mark("area", encoding),
        "width": chart_specs.WIDTH,
        "height": 240,
    }
    caption = f"The workers online, by group, in the first replication of {name}{where}."
    return Chart("online", "Who was online", caption, spec)
