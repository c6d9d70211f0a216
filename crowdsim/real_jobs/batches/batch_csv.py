"""Keeping the folder of batches in step with the journal, without losing anybody's edits."""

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
from crowdsim.real_jobs.batches.task_matching import Matcher, sheet
from crowdsim.real_jobs.journal.job_state import BATCHES, JobState
from crowdsim.real_jobs.setup.items import BATCH_COLUMNS, CROWD, KEY, TASK, WANTED

WITHDRAWN_BATCHES = "withdrawn"


def update_batches(record: JobState, *, is_new: bool = False) -> dict[Path, Path]:
    """Write the batch that is out, and move away those that the journal does not have.

    `is_new` says that it has only just been planned. Returns where each moved file went.
    """
    moved = {
        path: _withdraw(path)
        for path in sorted((record.folder / BATCHES).glob("round-*.csv"))
        if (number := re.fullmatch(r"round-([0-9]{3,})\.csv", path.name))
        and int(number[1]) > len(record.batches)
    }
    if not record.is_batch_out:
        return moved
    path = record.batch_path(len(record.batches))
    rows = [(task, answers, crowd or "") for task, crowd, answers in record.batches[-1].rows]
    if not is_new and _asks_for(path, record):
        return moved  # Its user may have filled it in.
    make_folder(path.parent)
    with replacing(path) as scratch:
        fill_csv(scratch, *sheet(record, BATCH_COLUMNS, rows), verbatim=record.settings.verbatim)
        if path.exists() and not filecmp.cmp(path, scratch, shallow=False):
            moved[path] = _withdraw(path)
    return moved


def _asks_for(path: Path, record: JobState) -> bool:
    """Whether the file is the last batch, however it was saved or filled in since."""
    try:
        with warnings.catch_warnings(action="ignore"):
            header, *rows = open_source(path).sheets[0].rows
        columns = dict(
            zip(header, itertools.zip_longest(*filter(any, rows), fillvalue=""), strict=False)
        )
        tasks = Matcher(record, trust_ids=True).tasks(
            columns[TASK], columns.get(KEY, ()), (), lambda problem, _: InputError(problem)
        )
        found = set(zip(tasks, columns[CROWD], map(tidy, columns[WANTED]), strict=True))
    except (LookupError, ValueError):
        return False
    asked = {(task, crowd or "", str(n)) for task, crowd, n in record.batches[-1].rows}
    is_filled_in = not {*header} <= {*sheet(record, BATCH_COLUMNS, ())[0]}
    return found == asked or (found < asked and is_filled_in)


def _withdraw(path: Path) -> Path:
    make_folder(folder := path.parent / WITHDRAWN_BATCHES)
    names = itertools.chain([path.name], (f"{path.stem}-{n}.csv" for n in itertools.count(2)))
    return path.rename(next(folder / name for name in names if not os.path.lexists(folder / name)))
