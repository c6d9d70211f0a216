"""What `job serve` prints when it returns."""

from crowdsim.common.number_formats import money
from crowdsim.common.text import counted
from crowdsim.presentation.phrases import MOST_LISTED, Parts
from crowdsim.presentation.real_jobs.phrases import (
    how_to_get_labels,
    listed_workers,
    notes,
    tasks_without_answers,
    why_ended,
)
from crowdsim.presentation.table import Table
from crowdsim.real_jobs.label_studio.serve import JobServeResult


def describe_serve(result: JobServeResult) -> Parts:
    if result["dry_run"]:
        rows = [
            [
                str(change["task"]),
                "close" if change["is_labeled"] else "open",
                str(change["overlap"]),
            ]
            for change in result["changes"]
        ]
        yield (
            "This was a dry run, so nothing was changed. A real run would change "
            f"{counted(len(rows), 'task')}."
        )
        if rows:
            yield from ("", Table(["task", "action", "new overlap"], rows[:MOST_LISTED], names=2))
        if len(rows) > MOST_LISTED:
            yield "--json lists them all."
    else:
        state = f"Done: {why_ended(result['ended'])}" if result["done"] else "Not done yet"
        yield f"{state}. {counted(result['answers'], 'answer')}; spent {money(result['spent'])}."
        yield from tasks_without_answers(result)
        yield how_to_get_labels(result)
        yield from listed_workers(result)
    yield from notes(result)
