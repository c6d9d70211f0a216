"""The charts of a calibration and a recommendation."""

from crowdsim.advice.calibration import CalibrationData
from crowdsim.advice.recommendation import PolicyFigures, RecommendationData
from crowdsim.common.error_measure import DISAGREEMENT, ERROR, HasError, error_of, mean_error
from crowdsim.presentation import chart_specs
from crowdsim.presentation.advice.phrases import attack_name
from crowdsim.presentation.chart_specs import (
    GREY,
    MOST_BARS,
    Chart,
    Datum,
    bar_plot,
    limit_line,
    mark,
    plot,
    quantity,
)

_AXIS_TITLES = {ERROR: "Error rate", DISAGREEMENT: "Disagreement with the consensus"}
_FITTED, _REPLAYED = "fitted crowd", "replay of the file"


def fit(result: CalibrationData) -> Chart:
    """Each checked policy's error on the fitted crowd, beside its error on the replay."""
    title, sides = _AXIS_TITLES[result["measure"]], (_FITTED, _REPLAYED)
    rows: list[Datum] = [
        {"policy": check["requester"], "series": side, **_error_bar(figures)}
        for check in result["checks"]
        for side, figures in ((_FITTED, check["fitted"]), (_REPLAYED, check["replayed"]))
    ]
    x, look = quantity("error", title, percent=True), chart_specs.styles("series", sides)
    position = {
        "y": chart_specs.category("policy", (row["policy"] for row in rows)),
        "yOffset": chart_specs.category("series", sides),
        "color": look["color"],
    }
    layers = [
        mark("rule", {**position, "x": {**x, "field": "low"}, "x2": {"field": "high"}}),
        mark(
            "point", {**position, "x": x, "shape": look["shape"]}, filled=True, size=70, opacity=1
        ),
    ]
    caption = "In a good fit, each policy's two points are close. Bars are 95% intervals."
    return Chart("fit", "The fitted crowd against replay", caption, bar_plot(rows, layers))


def policies(result: RecommendationData) -> Chart:
    """The error and the cost of the recommended policy, and of each baseline."""
    title = _AXIS_TITLES[result["measure"]]
    best = "recommended" if result["reachable"] else "nearest to the goal"
    named: dict[str, PolicyFigures | None] = {
        f"{best}: {result['strategy']}": result,
        "fixed overlap, plain majority": result["baseline"],
        "fixed overlap, aggregator": result["aggregated_baseline"],
        "cascade": result["cascade_baseline"],
    }
    rows: list[Datum] = [
        {
            "part": "curve",
            "series": name,
            **_error_bar(figures),
            "cost": figures["cost"]["mean"],
            "left": figures["cost"]["low"],
            "right": figures["cost"]["high"],
        }
        for name, figures in named.items()
        if figures
    ]
    x = quantity("cost", f"Cost of {result['tasks']:,} tasks", scale={"zero": True})
    y = quantity("error", title, percent=True)
    if highest := max(result["target_error"] or 0, *(row["high"] or row["error"] for row in rows)):
        y["scale"] = {"domain": [0, 1.15 * highest]}  # Or the target would be the chart's edge.
    across = {"x": {**x, "field": "left"}, "x2": {"field": "right"}, "y": y}
    layers = [mark("rule", across, only="curve", color=GREY), *chart_specs.curves(rows, x, y)]
    caption = "Lower left is better. Bars are 95% intervals."
    if result["target_error"] is not None:
        rows.append({"part": "target", "error": result["target_error"]})
        layers.insert(0, limit_line({"y": y}, "target"))
        caption += " The level dashed line is the target."
    if result["budget"] is not None:
        rows.append({"part": "budget", "cost": result["budget"]})
        layers.insert(0, limit_line({"x": x}, "budget"))
        caption += " The upright dashed line is the budget."
    return Chart("policies", "The policy against the baselines", caption, plot(rows, layers))


def attacks(result: RecommendationData) -> Chart:
    """The recommended policy's error under each attack."""
    title, tried = _AXIS_TITLES[result["measure"]], result["attacks"]
    rows: list[Datum] = [
        {
            "part": "attack",
            "attack": attack_name(attack),
            "error": mean_error(attack),
            "series": f"simulated on {attack['simulated_tasks']:,} tasks",
        }
        for attack in tried[:MOST_BARS]
    ]
    x = quantity("error", title, percent=True)
    y = chart_specs.category("attack", (row["attack"] for row in rows))
    colour = chart_specs.styles("series", (row["series"] for row in rows))["color"]
    layers = [mark("bar", {"x": x, "y": y, "color": colour}, only="attack")]
    caption = (
        f"With {tried[0]['share']:.0%} of the accounts of a simulated crowd cheating. Each bar "
        "rests on very few runs, and those on fewer tasks are only a rough guide."
    )
    if result["target_error"] is not None:
        rows.append({"part": "target", "error": result["target_error"]})
        layers.append(limit_line({"x": x}, "target"))
        caption += " The dashed line is the target."
    if len(tried) > MOST_BARS:
        caption += f" The worst {MOST_BARS} of {len(tried)} attacks are drawn."
    return Chart("attacks", "The policy under each attack", caption, bar_plot(rows, layers))


def _error_bar(figures: HasError) -> Datum:
    error = error_of(figures)
    return {"error": error["mean"], "low": error["low"], "high": error["high"]}
