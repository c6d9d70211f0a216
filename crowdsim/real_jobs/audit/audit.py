"""`crowdsim.job.audit`: the delivered labels' real error, from a sample that an expert checks."""

import bisect
import itertools
import os
from collections.abc import Iterator
from typing import Any

import numpy as np

from crowdsim.common import limits
from crowdsim.common.errors import InputError, listed
from crowdsim.common.files import StrPath, write_csv
from crowdsim.common.parameters import Bounds
from crowdsim.common.text import counted
from crowdsim.real_jobs.audit.sample import Sample
from crowdsim.real_jobs.batches.task_matching import Echo, Matcher, echo_columns, sheet
from crowdsim.real_jobs.journal.job_state import SAMPLE, JobState, writing
from crowdsim.real_jobs.journal.storage import Event
from crowdsim.real_jobs.outcome.final_labels import LABELS_HEADER, Outcome
from crowdsim.real_jobs.setup.items import KEY, TASK, Items, read_items, truths_in

_USUAL_SIZE, _TAIL = 200, 0.025
_OWN_COLUMNS = (TASK, "truth")


def audit(
    folder: StrPath,
    *,
    checked: Any = None,
    size: int | None = None,
    encoding: str | None = None,
    trust_ids: bool = False,
) -> dict[str, Any]:
    """Measure the error rate of a job's labels on a random sample that an expert checks.

    Call it once to write the sample to a CSV file, and again with `checked` to score the sample.

    Args:
        checked: A file or a data frame with the sample's tasks and their true labels.
        size: How many tasks to draw; 200 by default. Drawing again gives the same sample, and a
            larger size adds to it, unless the labels have changed since it was checked.
        encoding: The text encoding of the `checked` file.
        trust_ids: Take the ids in `checked` as they are written, as in `next`.
    """
    Bounds(1, limits.TASKS).check("--size", size)
    if checked is not None and size is not None:
        raise InputError("--size draws a sample, and --checked scores one; give one at a time")
    with writing(folder) as record:
        outcome, sample = Outcome.of(record), None
        if checked is None:
            sample = _draw(outcome, size or record.sample_size or _USUAL_SIZE)
        else:
            _take_in(record, checked, encoding, trust_ids=trust_ids)
    return {"format": 1, "folder": str(folder), "sample": sample, **findings(outcome)}


def _draw(outcome: Outcome, size: int) -> str | None:
    """The file holds no labels, so the expert is not swayed by them."""
    record, last = outcome.replay.record, Sample(outcome)
    event = last.drawn_again(size)
    if not (sample := event.details["tasks"]):
        raise InputError(f"{record.folder}: no task has a label yet, so there is none to check")
    is_same = (sample, size) == (record.sample, record.sample_size)
    if not is_same or last.uncovered or event.details["order"] != last.order:
        record.add(event)
    if not (unchecked := [task for task in sample if task not in record.checked]):
        return None
    # An earlier file may be half filled in, so it is never replaced.
    names = (
        SAMPLE.replace(".", f"-{number}." if number > 1 else ".") for number in itertools.count(1)
    )
    for path in (record.folder / name for name in names):
        if not os.path.lexists(path):
            write_csv(path, *sheet(record, _OWN_COLUMNS, [(task, "") for task in unchecked]))
        elif not _lists(record, path, unchecked):
            continue
        return str(path)
    raise AssertionError("there is always a free name")


def _lists(record: JobState, path: StrPath, tasks: list[str]) -> bool:
    try:
        return _tasks(record, _read(record, path, None), trust_ids=False) == tasks
    except InputError:
        return False


def _read(record: JobState, source: object, encoding: str | None) -> Items:
    return read_items(source, [*[KEY] * record.has_ids_at_risk, TASK, record.settings.id], encoding)


def _tasks(record: JobState, table: Items, *, trust_ids: bool, truths: str = "truth") -> list[str]:
    """Each row's task. `truths` names the column that the expert filled in."""
    matcher, ids = Matcher(record, trust_ids=trust_ids), list(table.cells)
    echoes = [
        Echo(name, [row[table.columns.index(name)] for row in table.cells.values()], place)
        for name, place in echo_columns(record, _OWN_COLUMNS).items()
        if name in table.columns and name not in (table.id, truths)
    ]
    keys = ids if table.id == KEY else ()
    return matcher.tasks(ids, keys, echoes, lambda why, _: InputError(f"{table.origin}: {why}"))


def _take_in(record: JobState, source: Any, encoding: str | None, *, trust_ids: bool) -> None:
    if not record.sample:
        raise InputError(
            "no sample has been drawn yet; first run `crowdsim job audit` without --checked"
        )
    table = _read(record, source, encoding)
    if table.columns == list(LABELS_HEADER):
        raise InputError(
            f"{table.origin}: is a file from `job labels`, which cannot check itself; give the "
            "sample, with its `truth` column filled in"
        )
    column, truths = truths_in(table, record.settings.terms.options)
    matched = _tasks(record, table, trust_ids=trust_ids, truths=column)
    tasks = dict(zip(table.cells, matched, strict=True))
    if strangers := [text for text in truths if tasks[text] not in record]:
        problem = f"{counted(len(strangers), 'unknown task')}: {listed(strangers, 8)}"
        raise InputError(f"{table.origin}: {problem}. Nothing was recorded")
    if not truths:
        raise InputError(f"{table.origin}: no row has a label in its column {listed([column])}")
    truths = {tasks[text]: label for text, label in truths.items()}
    if not truths.items() <= record.checked.items():
        record.add(Event("checked", {"truths": truths}))


def findings(outcome: Outcome) -> dict[str, Any]:
    record, sample = outcome.replay.record, Sample(outcome)
    checked = [task for task in sample.reached if task in record.checked]
    rows = sample.scored.rows(checked)
    wrong = [
        {**row, "truth": truth}
        for row in rows
        if row["label"] != (truth := record.checked[row["task"]])
    ]
    covered, labelled = len(sample.covered), len(sample.covered) + sample.uncovered
    still_wrong = sum(outcome.label_of(task) != record.checked[task] for task in checked)
    counts = {
        "skipped": len(sample.reached) - len(checked),
        "corrected": len(wrong) - still_wrong,
        "changed": sample.changed(checked) if checked else 0,
    }
    own = _errors(len(wrong), len(checked), covered, **counts) if checked else None
    return {
        "drawn": len(sample.tasks),
        "checked": len(checked),
        "to_check": sum(task not in record.checked for task in sample.tasks),
        "labelled": labelled,
        "covered": covered,
        **counts,
        "covered_error_rate": own,
        # Any of the labels that the sample does not cover may be wrong.
        "error_rate": own and _widened(own, covered, labelled),
        "stated_error": 1 - float(np.mean([row["confidence"] for row in rows])) if rows else None,
        "wrong": wrong,
        "warnings": list(_warnings(record, sample, labelled, counts)),
    }


def _errors(
    wrong: int, checked: int, total: int, *, skipped: int, corrected: int, changed: int
) -> dict[str, float]:
    """The error rate now. Each label that was skipped, or has changed unseen, may go either way."""
    low = finite_interval(wrong, checked + skipped, total)["low"] - (corrected + changed) / total
    high = finite_interval(wrong + skipped, checked + skipped, total)["high"]
    low, high = max(low, (wrong - corrected) / total), min(high + (changed - corrected) / total, 1)
    # Corrections cannot have made the sample worse, so if it is worse, so are the other labels.
    mean = max(wrong / checked - corrected / total, (wrong - corrected) / checked)
    return {"mean": min(mean, high), "low": low, "high": high}


def _widened(rate: dict[str, float], covered: int, labelled: int) -> dict[str, float]:
    if (share := covered / labelled) == 1:
        return rate
    return {**rate, "low": rate["low"] * share, "high": rate["high"] * share + 1 - share}


def _warnings(
    record: JobState, sample: Sample, labelled: int, counts: dict[str, int]
) -> Iterator[str]:
    again = "Run `crowdsim job audit` again to draw a sample of the labels as they now stand."
    if record.sample and sample.uncovered:
        yield (
            f"{sample.uncovered:,} of the {labelled:,} labels came after the sample was drawn, so "
            f"it says nothing of them. {again}"
        )
    if counts["changed"]:
        yield (
            f"Since the sample was checked, {counted(counts['changed'], 'other label')} changed. "
            "The interval allows for each having turned right or wrong. "
            + again
            * (not sample.uncovered)
        ).strip()
    if counts["skipped"]:
        yield (
            f"The sample has {counted(counts['skipped'], 'skipped task')}. Those may be the hard "
            "ones, so the interval allows for all of them being wrong."
        )
    if chosen := len(record.checked.keys() - set(record.sample)):
        left_out = counted(chosen, "checked task")
        yield f"The estimate leaves out {left_out} outside the random sample."
    if unlabelled := len(record.tasks()) - labelled:
        yield f"The audit does not cover {counted(unlabelled, 'task')} with no label."
    if not record.ended:
        yield "The job is not done, so its labels may still change."


def finite_interval(wrong: int, drawn: int, total: int) -> dict[str, float]:
    """The exact 95% interval for a sample drawn without replacement."""
    from scipy.stats import hypergeom

    possible = range(wrong, total - (drawn - wrong) + 1)
    low = bisect.bisect(possible, _TAIL, key=lambda n: hypergeom.sf(wrong - 1, total, n, drawn))
    high = bisect.bisect_left(
        possible, -_TAIL, key=lambda n: -hypergeom.cdf(wrong, total, n, drawn)
    )
    return {"mean": wrong / drawn, "low": possible[low] / total, "high": possible[high - 1] / total}
