"""The charts of a calibration and a recommendation."""

from typing import Any

from crowdsim.presentation import chart_specs
from crowdsim.presentation.chart_specs import (
    GREY,
    MOST_BARS,
    Chart,
    bar_plot,
    limit_line,
    mark,
    plot,
    quantity,
)
from crowdsim.presentation.phrases import Found
from crowdsim.presentation.stress.verdicts import attack_name

_BASELINES = {
    "baseline": "fixed overlap, plain majority",
    "aggregated_baseline": "fixed overlap, aggregator",
    "cascade_baseline": "cascade",
}


def fit(found: Found) -> Chart:
    key, title = _measure(found["checks"][0]["fitted"])
    sides = {"fitted": "fitted crowd", "replayed": "replay of the file"}
    rows = [
        {"policy": check["requester"], "series": name, **_interval(check[side][key])}
        for check in found["checks"]
        for side, name in sides.items()
    ]
    x, look = quantity("error", title, percent=True), chart_specs.styles("series", sides.values())
    place = {
        "y": chart_specs.category("policy", (row["policy"] for row in rows)),
        "yOffset": chart_specs.category("series", sides.values()),
        "color": look["color"],
    }
    layers = [
        mark("rule", {**place, "x": {**x, "field": "low"}, "x2": {"field": "high"}}),
        mark("point", {**place, "x": x, "shape": look["shape"]}, filled=True, size=70, opacity=1),
    ]
    caption = "In a good fit, each policy's two points are close. Bars are 95% intervals."
    return Chart("fit", "The fitted crowd against replay", caption, bar_plot(rows, layers))


def policies(found: Found) -> Chart:
    key, title = _measure(found)
    best = "recommended" if found["reachable"] else "nearest to the goal"
    named = {f"{best}: {found['strategy']}": found}
    named |= {name: found[kind] for kind, name in _BASELINES.items() if found[kind]}
    rows = [
        {
            "part": "curve",
            "series": name,
            **_interval(one[key]),
            "cost": one["cost"]["mean"],
            "left": one["cost"]["low"],
            "right": one["cost"]["high"],
        }
        for name, one in named.items()
    ]
    x = quantity("cost", f"Cost of {found['tasks']:,} tasks", scale={"zero": True})
    y = quantity("error", title, percent=True)
    if highest := max(found["target_error"] or 0, *(row["high"] or row["error"] for row in rows)):
        y["scale"] = {"domain": [0, 1.15 * highest]}  # Or the target would be the chart's edge.
    across = {"x": {**x, "field": "left"}, "x2": {"field": "right"}, "y": y}
    layers = [mark("rule", across, only="curve", color=GREY), *chart_specs.curves(rows, x, y)]
    caption = "Lower left is better. Bars are 95% intervals."
    if found["target_error"] is not None:
        rows.append({"part": "target", "error": found["target_error"]})
        layers.insert(0, limit_line({"y": y}, "target"))
        caption += " The level dashed line is the target."
    if found["budget"] is not None:
        rows.append({"part": "budget", "cost": found["budget"]})
        layers.insert(0, limit_line({"x": x}, "budget"))
        caption += " The upright dashed line is the budget."
    return Chart("policies", "The policy against the baselines", caption, plot(rows, layers))


def attacks(found: Found) -> Chart:
    (key, title), tried = _measure(found), found["attacks"]
    rows = [
        {
            "part": "attack",
            "attack": attack_name(one),
            "error": one[key]["mean"],
            "series": f"simulated on {one['simulated_tasks']:,} tasks",
        }
        for one in tried[:MOST_BARS]
    ]
    x = quantity("error", title, percent=True)
    y = chart_specs.category("attack", (row["attack"] for row in rows))
    colour = chart_specs.styles("series", (row["series"] for row in rows))["color"]
    layers = [mark("bar", {"x": x, "y": y, "color": colour}, only="attack")]
    caption = (
        f"With {tried[0]['share']:.0%} of the accounts of a simulated crowd cheating. Each bar "
        "rests on very few runs, and those on fewer tasks are only a rough guide."
    )
    if found["target_error"] is not None:
        rows.append({"part": "target", "error": found["target_error"]})
        layers.append(limit_line({"x": x}, "target"))
        caption += " The dashed line is the target."
    if len(tried) > MOST_BARS:
        caption += f" The worst {MOST_BARS} of {len(tried)} attacks are drawn."
    return Chart("attacks", "The policy under each attack", caption, bar_plot(rows, layers))


def _measure(figures: Found) -> tuple[str, str]:
    """The key and the axis title. With no ground truth, there is only disagreement to measure."""
    if "error_rate" in figures:
        return "error_rate", "Error rate"
    return "disagreement", "Disagreement with the consensus"


def _interval(metric: Found) -> dict[str, Any]:
    return {"error": metric["mean"], "low": metric["low"], "high": metric["high"]}
