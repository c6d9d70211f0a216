"""Writing the batches' files, in step with the journal and without losing anybody's edits."""

import filecmp
import itertools
import os
import re
import warnings
from pathlib import Path

from crowdsim.common.errors import InputError
from crowdsim.common.files import fill_csv, make_folder, replacing
from crowdsim.labels.reading.containers import open_source
from crowdsim.labels.reading.spelling import tidy
from crowdsim.real_jobs.batches.batch_columns import (
    ANSWERS_WANTED,
    BATCH_COLUMNS,
    CROWD,
    TASK,
    TASK_KEY,
    batch_table,
    header_of,
)
from crowdsim.real_jobs.batches.task_matching import TaskMatcher
from crowdsim.real_jobs.file_names import BATCHES_FOLDER, WITHDRAWN_FOLDER
from crowdsim.real_jobs.journal.job_state import JobState


def update_batch_files(job: JobState, *, is_new: bool = False) -> dict[Path, Path]:
    """Write the batch that is out, and move away those that the journal does not have.

    `is_new` says that the batch has only just been planned. Returns where each moved file went.
    """
    moved = {
        path: _withdraw(path)
        for path in sorted((job.folder / BATCHES_FOLDER).glob("round-*.csv"))
        if (number := re.fullmatch(r"round-([0-9]{3,})\.csv", path.name))
        and int(number[1]) > len(job.batches)
    }
    if not job.is_batch_out:
        return moved
    path = job.batch_path(len(job.batches))
    if not is_new and _is_last_batch(path, job):
        return moved  # Its user may have filled it in.
    make_folder(path.parent)
    with replacing(path) as scratch:
        fill_csv(scratch, *batch_table(job, job.batches[-1]), verbatim=job.settings.verbatim)
        if path.exists() and not filecmp.cmp(path, scratch, shallow=False):
            moved[path] = _withdraw(path)
    return moved


def _is_last_batch(path: Path, job: JobState) -> bool:
    """Whether the file is the last batch, however it was saved or filled in since."""
    try:
        with warnings.catch_warnings(action="ignore"):
            header, *rows = open_source(path).sheets[0].rows
        columns = dict(
            zip(header, itertools.zip_longest(*filter(any, rows), fillvalue=""), strict=False)
        )
        tasks = TaskMatcher(job, trust_ids=True).tasks(
            columns[TASK], columns.get(TASK_KEY, ()), (), lambda problem, _: InputError(problem)
        )
        in_file = set(zip(tasks, columns[CROWD], map(tidy, columns[ANSWERS_WANTED]), strict=True))
    except (LookupError, ValueError):
        return False
    asked = {(task, crowd or "", str(n)) for task, crowd, n in job.batches[-1].rows}
    is_filled_in = not {*header} <= {*header_of(job, BATCH_COLUMNS)}
    return in_file == asked or (in_file < asked and is_filled_in)


def _withdraw(path: Path) -> Path:
    """Move the file to the folder of withdrawn batches, under a name that is free there."""
    make_folder(folder := path.parent / WITHDRAWN_FOLDER)
    names = itertools.chain([path.name], (f"{path.stem}-{n}.csv" for n in itertools.count(2)))
    return path.rename(next(folder / name for name in names if not os.path.lexists(folder / name)))
