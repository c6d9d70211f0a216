"""The charts of an inspection, an aggregation, a calibration and a recommendation."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from crowdsim.reporting import drawing
from crowdsim.reporting.drawing import GREY, Chart, Spec, mark, quantity
from crowdsim.reporting.stress_report import attack_name

Found = Mapping[str, Any]

_MOST_WORKERS, _MOST_BARS, _CONFIDENCE_STEPS = 2000, 40, 20
_SUSPECTS = {None: "not suspected", "spammer": "looks like a spammer", "copy": "looks like a copy"}
_BASELINES = {
    "baseline": "fixed overlap, plain majority",
    "aggregated_baseline": "fixed overlap, aggregator",
    "cascade_baseline": "cascade",
}


def workers(records: Iterable[Found]) -> Iterator[Chart]:
    judged = [one for one in records if one["agreement"] is not None]
    if not judged:
        return
    busiest = sorted(judged, key=lambda one: -one["answers"])[:_MOST_WORKERS]
    rows = [{**one, "series": _SUSPECTS[one["suspect"]]} for one in busiest]
    look = drawing.styles("series", _SUSPECTS.values())
    is_spread = busiest[0]["answers"] > 20 * busiest[-1]["answers"]
    encoding = {
        "x": quantity("answers", "Answers given", scale={"type": "log" if is_spread else "linear"}),
        "y": quantity("agreement", "Agreement", percent=True, scale={"domain": [0, 1]}),
        "color": look["color"],
        "shape": look["shape"],
        "tooltip": {"field": "worker", "type": "nominal"},
    }
    caption = (
        "Each point is a worker. Agreement is the share of their answers that match the ground "
        "truth or, where that is not known, the majority of the other workers."
    )
    if len(busiest) < len(judged):
        caption += f" The {len(busiest):,} busiest of {len(judged):,} workers are drawn."
    spec = _plot(rows, [mark("point", encoding, filled=True, size=70, opacity=0.75)])
    yield Chart("workers", "Workers' agreement against their answers", caption, spec)


def answers_by_label(counts: Mapping[str, int]) -> Chart:
    commonest = dict(Counter(counts).most_common(_MOST_BARS))
    rows = [{"label": label, "answers": count} for label, count in commonest.items()]
    place = {"x": quantity("answers", "Answers"), "y": drawing.category("label", commonest)}
    caption = "How many answers gave each label."
    if len(commonest) < len(counts):
        caption += f" The {len(commonest)} commonest of {len(counts):,} labels are drawn."
    return Chart("labels", "Answers by label", caption, _bars(rows, [mark("bar", place)]))


def confidences(labels: Sequence[Found]) -> Iterator[Chart]:
    steps = Counter(
        min(int(one["confidence"] * _CONFIDENCE_STEPS), _CONFIDENCE_STEPS - 1)
        for one in labels
        if one["confidence"] is not None
    )
    if not steps:
        return
    rows = [
        {"from": step / _CONFIDENCE_STEPS, "to": (step + 1) / _CONFIDENCE_STEPS, "tasks": count}
        for step, count in sorted(steps.items())
    ]
    encoding = {
        "x": quantity("from", "Confidence", percent=True, bin="binned", scale={"domain": [0, 1]}),
        "x2": {"field": "to"},
        "y": quantity("tasks", "Tasks"),
    }
    spec = {**_plot(rows, [mark("bar", encoding)]), "height": 180}
    caption = "The tasks on the left are the ones to check, or to buy more answers for."
    yield Chart("confidence", "Tasks by confidence", caption, spec)


def reliability(calibration: Found) -> Chart:
    kinds = {"held_out": "calibrated", "uncalibrated": "as the aggregator gave them"}
    rows = [
        {"part": "curve", "series": name, **band}
        for key, name in kinds.items()
        for band in calibration[key]
    ]
    rows += [{"part": "ideal", "confidence": end, "right": end} for end in (0, 1)]
    x = quantity("confidence", "Mean confidence", percent=True)
    y = quantity("right", "Labels that are right", percent=True)
    ideal = mark("line", {"x": x, "y": y}, only="ideal", color=GREY, strokeDash=[5, 4])
    caption = (
        "Each point is a group of tasks with a known truth. Below the dashed line, the confidences "
        "are too high."
    )
    spec = _plot(rows, [ideal, *drawing.curves(rows, x, y)])
    return Chart("calibration", "Confidence against accuracy", caption, spec)


def fit(found: Found) -> Chart:
    key, title = _measure(found["checks"][0]["fitted"])
    sides = {"fitted": "fitted crowd", "replayed": "replay of the file"}
    rows = [
        {"policy": check["requester"], "series": name, **_interval(check[side][key])}
        for check in found["checks"]
        for side, name in sides.items()
    ]
    x, look = quantity("error", title, percent=True), drawing.styles("series", sides.values())
    place = {
        "y": drawing.category("policy", (row["policy"] for row in rows)),
        "yOffset": drawing.category("series", sides.values()),
        "color": look["color"],
    }
    layers = [
        mark("rule", {**place, "x": {**x, "field": "low"}, "x2": {"field": "high"}}),
        mark("point", {**place, "x": x, "shape": look["shape"]}, filled=True, size=70, opacity=1),
    ]
    caption = "In a good fit, each policy's two points are close. Bars are 95% intervals."
    return Chart("fit", "The fitted crowd against replay", caption, _bars(rows, layers))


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
    layers = [mark("rule", across, only="curve", color=GREY), *drawing.curves(rows, x, y)]
    caption = "Lower left is better. Bars are 95% intervals."
    if found["target_error"] is not None:
        rows.append({"part": "target", "error": found["target_error"]})
        layers.insert(0, _limit({"y": y}, "target"))
        caption += " The level dashed line is the target."
    if found["budget"] is not None:
        rows.append({"part": "budget", "cost": found["budget"]})
        layers.insert(0, _limit({"x": x}, "budget"))
        caption += " The upright dashed line is the budget."
    return Chart("policies", "The policy against the baselines", caption, _plot(rows, layers))


def attacks(found: Found) -> Chart:
    (key, title), tried = _measure(found), found["attacks"]
    rows = [
        {
            "part": "attack",
            "attack": attack_name(one),
            "error": one[key]["mean"],
            "series": f"simulated on {one['simulated_tasks']:,} tasks",
        }
        for one in tried[:_MOST_BARS]
    ]
    x = quantity("error", title, percent=True)
    y = drawing.category("attack", (row["attack"] for row in rows))
    colour = drawing.styles("series", (row["series"] for row in rows))["color"]
    layers = [mark("bar", {"x": x, "y": y, "color": colour}, only="attack")]
    caption = (
        f"With {tried[0]['share']:.0%} of the accounts of a simulated crowd cheating. Each bar "
        "rests on very few runs, and those on fewer tasks are only a rough guide."
    )
    if found["target_error"] is not None:
        rows.append({"part": "target", "error": found["target_error"]})
        layers.append(_limit({"x": x}, "target"))
        caption += " The dashed line is the target."
    if len(tried) > _MOST_BARS:
        caption += f" The worst {_MOST_BARS} of {len(tried)} attacks are drawn."
    return Chart("attacks", "The policy under each attack", caption, _bars(rows, layers))


def _measure(figures: Found) -> tuple[str, str]:
    """The key and the axis title. With no ground truth, there is only disagreement to measure."""
    if "error_rate" in figures:
        return "error_rate", "Error rate"
    return "disagreement", "Disagreement with the consensus"


def _interval(metric: Found) -> dict[str, Any]:
    return {"error": metric["mean"], "low": metric["low"], "high": metric["high"]}


def _limit(place: Spec, part: str) -> Spec:
    return mark("rule", place, only=part, color="black", strokeDash=[5, 4])


def _plot(rows: Sequence[dict[str, Any]], layers: list[Spec]) -> Spec:
    """A lone layer is the chart itself, so that Altair's `mark_*` methods work on it."""
    marks = layers[0] if len(layers) == 1 else {"layer": layers}
    return {"data": drawing.data(rows), **marks, "width": 480, "height": 280}


def _bars(rows: Sequence[dict[str, Any]], layers: list[Spec]) -> Spec:
    return {**_plot(rows, layers), "height": {"step": 15}}
