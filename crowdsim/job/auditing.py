"""`crowdsim.job.audit`: the delivered labels' real error, from a sample that an expert checks."""

import bisect
import itertools
import os
from typing import Any

import numpy as np

from crowdsim import limits
from crowdsim.errors import InputError, listed
from crowdsim.files import StrPath, write_csv
from crowdsim.job.items import TASK, Names, read_items, shown_columns, truths_in
from crowdsim.job.journal import Event
from crowdsim.job.labelling import Outcome
from crowdsim.job.record import SAMPLE, Record, writing
from crowdsim.plugin.params import Bounds
from crowdsim.text import counted

_USUAL_SIZE, _TAIL = 200, 0.025


def audit(
    folder: StrPath, *, checked: Any = None, size: int | None = None, encoding: str | None = None
) -> dict[str, Any]:
    """Measure the error rate of a job's labels on a random sample that an expert checks.

    Call it once to write the sample to a CSV file, and again with `checked` to score the sample.

    Args:
        checked: A file or a data frame with the sample's tasks and their true labels.
        size: How many tasks to draw; 200 by default. Drawing again gives the same sample, and a
            larger size adds to it.
        encoding: The text encoding of the `checked` file.
    """
    Bounds(1, limits.TASKS).check("--size", size)
    if checked is not None and size is not None:
        raise InputError("--size draws a sample, and --checked scores one; give one at a time")
    with writing(folder) as record:
        outcome, sample = Outcome.of(record), None
        if checked is None:
            sample = _draw(outcome, size or record.sample_size or _USUAL_SIZE)
        else:
            _take_in(record, checked, encoding)
    return {"format": 1, "folder": str(folder), "sample": sample, **findings(outcome)}


def _draw(outcome: Outcome, size: int) -> str | None:
    """The file holds no labels, so the expert is not swayed by them."""
    record = outcome.replay.record
    tasks, settings = record.tasks(), record.settings
    order = (tasks[place] for place in settings.seeds.generator("audit").permutation(len(tasks)))
    sample = list(itertools.islice(filter(outcome.label_of, order), size))
    if not sample:
        raise InputError(f"{record.folder}: no task has a label yet, so there is none to check")
    if (sample, size) != (record.sample, record.sample_size):
        record.add(Event("sample", {"tasks": sample, "size": size}))
    if not (unchecked := [task for task in sample if task not in record.checked]):
        return None
    own = (TASK, "truth")
    columns = shown_columns(settings.columns, settings.id, own)
    # An earlier file may be half filled in, so it is never replaced.
    names = (
        SAMPLE.replace(".", f"-{number}." if number > 1 else ".") for number in itertools.count(1)
    )
    for path in (record.folder / name for name in names):
        if not os.path.lexists(path):
            cells = (
                (t, "", *map(record.cells(t).__getitem__, columns.values())) for t in unchecked
            )
            write_csv(path, [*own, *columns], cells)
        elif not _lists(path, unchecked):
            continue
        return str(path)
    raise AssertionError("there is always a free name")


def _lists(path: StrPath, tasks: list[str]) -> bool:
    try:
        return list(read_items(path, [TASK]).cells) == tasks
    except InputError:
        return False


def _take_in(record: Record, source: Any, encoding: str | None) -> None:
    if not record.sample:
        raise InputError(
            "no sample has been drawn yet; first run `crowdsim job audit` without --checked"
        )
    table = read_items(source, [TASK, record.settings.id], encoding)
    column, truths = truths_in(table, record.settings.terms.options)
    known = Names(record.items)
    if strangers := [task for task in truths if known.find(task) is None]:
        problem = f"{counted(len(strangers), 'unknown task')}: {listed(strangers, 8)}"
        raise InputError(f"{table.origin}: {problem}. Nothing was recorded")
    if not truths:
        raise InputError(f"{table.origin}: no row has a label in its column {listed([column])}")
    truths = {known.find(task) or task: label for task, label in truths.items()}
    if not truths.items() <= record.checked.items():
        record.add(Event("checked", {"truths": truths}))


def findings(outcome: Outcome) -> dict[str, Any]:
    record = outcome.replay.record
    sample = [task for task in record.sample if task not in record.gold and outcome.label_of(task)]
    rows = outcome.rows([task for task in sample if task in record.checked])
    wrong = [
        {**row, "truth": truth}
        for row in rows
        if row["label"] != (truth := record.checked[row["task"]])
    ]
    tasks = record.tasks()
    labelled = sum(map(bool, map(outcome.label_of, tasks)))
    warnings = []
    if rows and (skipped := len(sample) - len(rows)):
        warnings.append(
            f"{skipped:,} of the {len(sample):,} tasks drawn are not checked. If they were "
            "skipped for being hard, the true error rate is higher than this estimate."
        )
    if chosen := len(record.checked.keys() - set(record.sample)):
        warnings.append(
            f"The estimate leaves out {counted(chosen, 'checked task')} outside the random sample."
        )
    if labelled < len(tasks):
        warnings.append(
            f"The audit does not cover {counted(len(tasks) - labelled, 'task')} with no label."
        )
    if not record.ended:
        warnings.append("The job is not done, so its labels may still change.")
    return {
        "drawn": len(sample),
        "checked": len(rows),
        "labelled": labelled,
        "error_rate": finite_interval(len(wrong), len(rows), labelled) if rows else None,
        "stated_error": 1 - float(np.mean([row["confidence"] for row in rows])) if rows else None,
        "wrong": wrong,
        "warnings": warnings,
    }


def finite_interval(wrong: int, drawn: int, total: int) -> dict[str, float]:
    """The exact 95% interval for a sample drawn without replacement."""
    from scipy.stats import hypergeom

    possible = range(wrong, total - (drawn - wrong) + 1)
    low = bisect.bisect(possible, _TAIL, key=lambda n: hypergeom.sf(wrong - 1, total, n, drawn))
    high = bisect.bisect_left(
        possible, -_TAIL, key=lambda n: -hypergeom.cdf(wrong, total, n, drawn)
    )
    return {"mean": wrong / drawn, "low": possible[low] / total, "high": possible[high - 1] / total}
