"""The charts of an inspection, and of the labels that `aggregate` or a real job gives."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence

from crowdsim.labels.analysis.confidence_calibration import CalibrationCheck
from crowdsim.labels.analysis.inspection import InspectedWorker
from crowdsim.labels.analysis.label_rows import LabelRow
from crowdsim.presentation import chart_specs
from crowdsim.presentation.chart_specs import (
    GREY,
    MOST_BARS,
    Chart,
    bar_plot,
    mark,
    plot,
    quantity,
)

_MOST_WORKERS, _CONFIDENCE_STEPS = 2000, 20
_SUSPECTS = {None: "not suspected", "spammer": "looks like a spammer", "copy": "looks like a copy"}


def workers(inspected: Iterable[InspectedWorker]) -> Iterator[Chart]:
    """Agreement against number of answers, unless no worker could be judged."""
    judged = [row for row in inspected if row["agreement"] is not None]
    if not judged:
        return
    busiest = sorted(judged, key=lambda row: -row["answers"])[:_MOST_WORKERS]
    rows = [{**row, "series": _SUSPECTS[row["suspect"]]} for row in busiest]
    styles = chart_specs.styles("series", _SUSPECTS.values())
    is_spread = busiest[0]["answers"] > 20 * busiest[-1]["answers"]
    encoding = {
        "x": quantity("answers", "Answers given", scale={"type": "log" if is_spread else "linear"}),
        "y": quantity("agreement", "Agreement", percent=True, scale={"domain": [0, 1]}),
        "color": styles["color"],
        "shape": styles["shape"],
        "tooltip": {"field": "worker", "type": "nominal"},
    }
    caption = (
        "Each point is a worker. Agreement is the share of their answers that match the ground "
        "truth or, where that is not known, the majority of the other workers."
    )
    if len(busiest) < len(judged):
        caption += f" The {len(busiest):,} busiest of {len(judged):,} workers are drawn."
    spec = plot(rows, [mark("point", encoding, filled=True, size=70, opacity=0.75)])
    yield Chart("workers", "Workers' agreement against their answers", caption, spec)


def answers_by_label(counts: Mapping[str, int]) -> Chart:
    commonest = dict(Counter(counts).most_common(MOST_BARS))
    rows = [{"label": label, "answers": count} for label, count in commonest.items()]
    encoding = {"x": quantity("answers", "Answers"), "y": chart_specs.category("label", commonest)}
    caption = "How many answers gave each label."
    if len(commonest) < len(counts):
        caption += f" The {len(commonest)} commonest of {len(counts):,} labels are drawn."
    return Chart("labels", "Answers by label", caption, bar_plot(rows, [mark("bar", encoding)]))


def confidences(labels: Sequence[LabelRow]) -> Iterator[Chart]:
    """A histogram of the confidences, unless no task has one."""
    steps = Counter(
        min(int(row["confidence"] * _CONFIDENCE_STEPS), _CONFIDENCE_STEPS - 1)
        for row in labels
        if row["confidence"] is not None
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
    spec = {**plot(rows, [mark("bar", encoding)]), "height": 180}
    caption = "The tasks on the left are the ones to check, or to buy more answers for."
    yield Chart("confidence", "Tasks by confidence", caption, spec)


def reliability(calibration: CalibrationCheck) -> Chart:
    """A reliability diagram: accuracy against confidence, before and after calibration."""
    series = {
        "calibrated": calibration["held_out"],
        "as the aggregator gave them": calibration["uncalibrated"],
    }
    rows = [
        {"part": "curve", "series": name, **band}
        for name, bands in series.items()
        for band in bands
    ]
    rows += [{"part": "ideal", "confidence": end, "right": end} for end in (0, 1)]
    x = quantity("confidence", "Mean confidence", percent=True)
    y = quantity("right", "Labels that are right", percent=True)
    ideal = mark("line", {"x": x, "y": y}, only="ideal", color=GREY, strokeDash=[5, 4])
    caption = (
        "Each point is a group of tasks with a known truth. Below the dashed line, the confidences "
        "are too high."
    )
    spec = plot(rows, [ideal, *chart_specs.curves(rows, x, y)])
    return Chart("calibration", "Confidence against accuracy", caption, spec)
