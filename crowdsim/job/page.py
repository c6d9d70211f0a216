"""A job's status as a page."""

from collections.abc import Iterator
from pathlib import Path

from crowdsim.advice.wording.common import Found
from crowdsim.files import write_whole
from crowdsim.job.record import PAGE
from crowdsim.job.wording import results
from crowdsim.reporting import drawing
from crowdsim.reporting.drawing import Chart
from crowdsim.reporting.page import Listing, render_page
from crowdsim.system.loops import run_trio


def write_status(folder: Path, found: Found) -> Path:
    charts = status_charts(found)
    title, lead = f"Job {folder.absolute().name}", list(results.progress(found))
    page, _, _ = run_trio(lambda: render_page(title, lead, charts, list(_listings(found))))
    write_whole(folder / PAGE, page.encode())
    return folder / PAGE


def status_charts(found: Found) -> list[Chart]:
    return [_spend_chart(found)] if found["answers"] and found["by_round"] else []


def _spend_chart(found: Found) -> Chart:
    points = [(0, 0.0), *((one["round"], one["spent"]) for one in found["by_round"])]
    last = max(found["rounds"] or 0, found["round"])
    rows = [{"series": "spent", "round": number, "money": spent} for number, spent in points]
    levels = {"forecast": (found["forecast"] or {}).get("cost"), "budget": found["budget"]}
    for name, level in levels.items():
        rows += [{"series": name, "round": end, "money": level} for end in (0, last) if level]
    steps = {"format": "d", "tickMinStep": 1, "tickCount": min(last, 10)}
    x = drawing.quantity("round", "steps" if found["live"] else "round", axis=steps)
    layers = drawing.curves(rows, x, drawing.quantity("money", "money"), points=False)
    caption = "The cost of the answers received so far, and any forecast or budget for the job."
    return Chart("spend", "Spend", caption, drawing.panels(rows, layers))


def _listings(found: Found) -> Iterator[Listing]:
    if found["by_round"] and not found["live"]:
        yield Listing(
            "Rounds",
            "Each round sends out one batch. A row of a batch asks one crowd about one task.",
            results.rounds_table(found),
        )
    if len(found["by_crowd"]) > 1:
        yield Listing(
            "Crowds", "The figures include answers to gold tasks.", results.crowds_table(found)
        )
    if found["listed"]:
        table = results.workers_table(found["listed"])
        yield Listing(
            "Workers whom the policy would stop using", results.about_the_list(found), table
        )
    if found["held_back"]:
        yield Listing("Admission rules", results.HELD_BACK, results.rules_table(found["held_back"]))
    if found["doubtful"]:
        more = " `crowdsim job labels` writes them all." * (
            found["doubtful_tasks"] > len(found["doubtful"])
        )
        yield Listing(
            "Labels with low confidence",
            results.doubts(found) + more,
            results.doubtful_table(found["doubtful"]),
        )
