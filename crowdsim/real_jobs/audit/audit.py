"""`job audit`: writing a sample for an expert to check, and taking in the checked file."""

import itertools
import os
from typing import Any

from crowdsim.common import limits
from crowdsim.common.errors import InputError, quoted_list
from crowdsim.common.files import StrPath, write_csv
from crowdsim.common.parameters import Bounds
from crowdsim.common.text import counted
from crowdsim.labels.analysis.label_rows import LABEL_COLUMNS
from crowdsim.real_jobs.audit.error_estimate import ErrorEstimate, estimate_error
from crowdsim.real_jobs.audit.sample import AuditSample
from crowdsim.real_jobs.batches.batch_columns import (
    TASK,
    TASK_KEY,
    item_column_positions,
    key_column,
    with_item_columns,
)
from crowdsim.real_jobs.batches.task_matching import RepeatedColumn, TaskMatcher
from crowdsim.real_jobs.file_names import AUDIT_SAMPLE
from crowdsim.real_jobs.final_labels import FinalLabels
from crowdsim.real_jobs.journal.events import CheckedEvent
from crowdsim.real_jobs.journal.job_state import JobState, open_job_to_write
from crowdsim.real_jobs.setup.items import ItemTable, read_items, truths_in

_DEFAULT_SIZE = 200
#: The columns that come before the items' own in the sample's file.
_SAMPLE_COLUMNS = (TASK, "truth")


class JobAuditResult(ErrorEstimate):
    """What `job audit` returns."""

    format: int
    folder: str
    #: The path of the file to be checked, if a sample was drawn and any of it is unchecked.
    sample: str | None


def audit(
    folder: StrPath,
    *,
    checked: Any = None,
    size: int | None = None,
    encoding: str | None = None,
    trust_ids: bool = False,
) -> JobAuditResult:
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
    with open_job_to_write(folder) as job:
        final, sample = FinalLabels.of(job), None
        if checked is None:
            sample = _write_sample(final, size or job.sample_size or _DEFAULT_SIZE)
        else:
            _record_checked(job, checked, encoding, trust_ids=trust_ids)
    return {"format": 1, "folder": str(folder), "sample": sample, **estimate_error(final)}


def _write_sample(final: FinalLabels, size: int) -> str | None:
    """Draw the sample, and return the path of a file with its unchecked tasks, if it has any.

    The file holds no labels, so the expert is not swayed by them.
    """
    job, last = final.job, AuditSample(final)
    event = last.drawn_again(size)
    if not (sample := event.details["tasks"]):
        raise InputError(f"{job.folder}: no task has a label yet, so there is none to check")
    is_same = (sample, size) == (job.sample, job.sample_size)
    if not is_same or last.uncovered or event.details["order"] != last.order:
        job.add(event)
    if not (unchecked := [task for task in sample if task not in job.checked]):
        return None
    rows = [(task, "") for task in unchecked]
    # An earlier file may be half filled in, so it is never replaced.
    names = (
        AUDIT_SAMPLE.replace(".", f"-{number}." if number > 1 else ".")
        for number in itertools.count(1)
    )
    for path in (job.folder / name for name in names):
        if not os.path.lexists(path):
            write_csv(path, *with_item_columns(job, _SAMPLE_COLUMNS, rows))
        elif not _has_just(job, path, unchecked):
            continue
        return str(path)
    raise AssertionError("there is always a free name")


def _has_just(job: JobState, path: StrPath, tasks: list[str]) -> bool:
    """Whether the file lists just these tasks, in this order."""
    try:
        return _tasks_of(job, _read_sample(job, path, None), trust_ids=False) == tasks
    except InputError:
        return False


def _read_sample(job: JobState, source: object, encoding: str | None) -> ItemTable:
    return read_items(source, [*key_column(job), TASK, job.settings.id], encoding)


def _tasks_of(
    job: JobState, table: ItemTable, *, trust_ids: bool, truths: str = "truth"
) -> list[str]:
    """Each row's task. `truths` names the column that the expert filled in."""
    matcher, ids = TaskMatcher(job, trust_ids=trust_ids), list(table.cells)
    repeated = []
    for name, position in item_column_positions(job, _SAMPLE_COLUMNS).items():
        if name in table.columns and name not in (table.id, truths):
            cells = [row[table.columns.index(name)] for row in table.cells.values()]
            repeated.append(RepeatedColumn(name, cells, position))
    keys = ids if table.id == TASK_KEY else ()
    return matcher.tasks(ids, keys, repeated, lambda why, _: InputError(f"{table.origin}: {why}"))


def _record_checked(
    job: JobState, source: object, encoding: str | None, *, trust_ids: bool
) -> None:
    if not job.sample:
        raise InputError(
            "no sample has been drawn yet; first run `crowdsim job audit` without --checked"
        )
    table = _read_sample(job, source, encoding)
    if table.columns == list(LABEL_COLUMNS):
        raise InputError(
            f"{table.origin}: is a file from `job labels`, which cannot check itself; give the "
            "sample, with its `truth` column filled in"
        )
    column, truths = truths_in(table, job.settings.options)
    matched = _tasks_of(job, table, trust_ids=trust_ids, truths=column)
    tasks = dict(zip(table.cells, matched, strict=True))
    if unknown_names := [text for text in truths if tasks[text] not in job]:
        problem = f"{counted(len(unknown_names), 'unknown task')}: {quoted_list(unknown_names, 8)}"
        raise InputError(f"{table.origin}: {problem}. Nothing was recorded")
    if not truths:
        raise InputError(
            f"{table.origin}: no row has a label in its column {quoted_list([column])}"
        )
    truths = {tasks[text]: label for text, label in truths.items()}
    if not truths.items() <= job.checked.items():
        job.add(CheckedEvent({"truths": truths}))
