"""A job's status as a page."""

from collections.abc import Iterator
from pathlib import Path

from crowdsim.common.files import write_whole
from crowdsim.common.system.event_loops import run_trio
from crowdsim.presentation import chart_specs
from crowdsim.presentation.chart_specs import Chart
from crowdsim.presentation.html_page import Listing, render_page
from crowdsim.presentation.phrases import Found
from crowdsim.presentation.real_jobs import status_sentences
from crowdsim.real_jobs.journal.job_state import PAGE


def write_status(folder: Path, found: Found) -> Path:
    charts = status_charts(found)
    title, lead = f"Job {folder.absolute().name}", list(status_sentences.progress(found))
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
    x = chart_specs.quantity("round", "steps" if found["live"] else "round", axis=steps)
    layers = chart_specs.curves(rows, x, chart_specs.quantity("money", "money"), points=False)
    caption = "The cost of the answers received so far, and any forecast or budget for the job."
    return Chart("spend", "Spend", caption, chart_specs.panels(rows, layers))


def _listings(found: Found) -> Iterator[Listing]:
    if found["by_round"] and not found["live"]:
        yield Listing(
            "Rounds",
            "Each round sends out one batch. A row of a batch asks one crowd about one task.",
            status_sentences.rounds_table(found),
        )
    if len(found["by_crowd"]) > 1:
        yield Listing(
            "Crowds",
            "The figures include answers to gold tasks.",
            status_sentences.crowds_table(found),
        )
    if found["listed"]:
        table = status_sentences.workers_table(found["listed"])
        yield Listing(
            "Workers whom the policy would stop using",
            status_sentences.about_the_list(found),
            table,
        )
    if found["held_back"]:
        yield Listing(
            "Admission rules",
            status_sentences.HELD_BACK,
            status_sentences.rules_table(found["held_back"]),
        )
    if found["doubtful"]:
        more = " `crowdsim job labels` writes them all." * (
            found["doubtful_tasks"] > len(found["doubtful"])
        )
        yield Listing(
            "Labels with low confidence",
            status_sentences.doubts(found) + more,
            status_sentences.doubtful_table(found["doubtful"]),
        )
