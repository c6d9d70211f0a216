"""The chart of a job's spend by round, for the status page and for notebooks."""

from crowdsim.presentation import chart_specs
from crowdsim.presentation.chart_specs import Chart
from crowdsim.real_jobs.status import JobStatus


def status_charts(status: JobStatus) -> list[Chart]:
    """The spend chart, once the job has any spend to show."""
    return [_spend_chart(status)] if status["answers"] and status["by_round"] else []


def _spend_chart(status: JobStatus) -> Chart:
    points = [(0, 0.0), *((row["round"], row["spent"]) for row in status["by_round"])]
    last = max(status["rounds"] or 0, status["round"])
    rows = [{"series": "spent", "round": number, "money": spent} for number, spent in points]
    forecast = status["forecast"]
    levels = {"forecast": forecast["cost"] if forecast else None, "budget": status["budget"]}
    for name, level in levels.items():
        rows += [{"series": name, "round": end, "money": level} for end in (0, last) if level]
    steps = {"format": "d", "tickMinStep": 1, "tickCount": min(last, 10)}
    x = chart_specs.quantity("round", "steps" if status["live"] else "round", axis=steps)
    layers = chart_specs.curves(rows, x, chart_specs.quantity("money", "money"), points=False)
    caption = "The cost of the answers received so far, and any forecast or budget for the job."
    return Chart("spend", "Spend", caption, chart_specs.panels(rows, layers))
