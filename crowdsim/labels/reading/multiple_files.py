"""Reading several label files as one, such as a file of people's answers and one of models'."""

import math
import os
import re
from collections.abc import Mapping
from pathlib import PurePath

import attrs
import numpy as np

from crowdsim.common.errors import InputError
from crowdsim.labels.dataset import UNKNOWN, Dataset
from crowdsim.labels.reading import column_names
from crowdsim.labels.reading.containers import SourceContents
from crowdsim.labels.reading.raw_answers import RawAnswers
from crowdsim.labels.reading.read_options import ParsedReadOptions
from crowdsim.labels.reading.sanity_checks import NO_OVERLAP


def bare_name(path: str) -> str:
    """A file's name without folder and extension, as gpt-4.1 for `out/gpt-4.1.csv.gz`.

    Text that is not a file's name is returned as it is.
    """
    name = PurePath(path).name
    bare = re.sub(r"(\.[a-z]{2,8})?(\.gz)?$", "", name, count=1, flags=re.IGNORECASE)
    return path if bare == name and not os.path.exists(path) else bare or name


def as_one_worker(
    contents: SourceContents, name: str, options: ParsedReadOptions
) -> SourceContents:
    """Add a worker column to a table of just tasks and labels: its `model` column, or `name`."""
    sheet, *others = contents.sheets
    if others or not sheet.rows:
        return contents
    header, *rows = sheet.rows
    stated = {options.task: "task", options.label: "label"}
    roles = [stated.get(column, column) for column in header]
    if column_names.roles_named([*roles, "worker"]) < 3 or column_names.roles_named(roles) == 3:
        return contents
    keys = list(map(column_names.key, header))
    model = keys.index("model") if "model" in keys else None
    added = [["worker", *header]]
    added += [
        [row[model] if model is not None and model < len(row) else name, *row] for row in rows
    ]
    return SourceContents([attrs.evolve(sheet, rows=added)])


def joined(parts: Mapping[str, Dataset]) -> tuple[RawAnswers, dict[str, str]]:
    """Join the files' answers. Also returns each worker's file, unless the files share workers."""
    anonymous = [origin for origin, data in parts.items() if data.is_anonymous]
    if 0 < len(anonymous) < len(parts):
        raise InputError(f"{anonymous[0]}: names no workers, but the other files do")
    answers = RawAnswers(" and ".join(dict.fromkeys(data.format for data in parts.values())))
    answers.is_anonymous = bool(anonymous)
    for origin, data in parts.items():
        _add(answers, data)
        # One worker's file has one answer a task, which is no cause for doubt here.
        is_one_worker = len(data.worker_names) == 1 and not data.is_anonymous
        notes = (note for note in data.notes if not (is_one_worker and NO_OVERLAP in note))
        answers.notes += [f"{origin}: {note}" for note in notes]
    tasks = [set(map(str.casefold, data.task_names)) for data in parts.values()]
    if len(set().union(*tasks)) == sum(map(len, tasks)):
        answers.notes.append("no task is in two of the files; do they name tasks in the same way?")
    files = {
        worker: bare_name(origin) for origin, data in parts.items() for worker in data.worker_names
    }
    is_disjoint = len(files) == sum(len(data.worker_names) for data in parts.values())
    return answers, files if is_disjoint else {}


def _add(answers: RawAnswers, data: Dataset) -> None:
    columns = (data.task, data.worker, data.label, data.seconds, data.confidence)
    for task, worker, label, seconds, confidence in zip(
        *(c.tolist() for c in columns), strict=True
    ):
        pair = data.task_names[task], data.worker_names[worker]
        answers.given.append((*pair, data.options[label], seconds))
        if not math.isnan(confidence):
            answers.confidences.setdefault(pair, confidence)
    for task in np.flatnonzero(data.truth != UNKNOWN).tolist():
        answers.truths.append((data.task_names[task], data.options[data.truth[task]]))
    answers.expired += np.repeat(data.worker_names, data.expired).tolist()
    answers.crowds |= {w: c for w, c in zip(data.worker_names, data.crowds, strict=False) if c}
    prices = zip(data.worker_names, data.prices.tolist(), strict=True)
    answers.prices |= {worker: price for worker, price in prices if not math.isnan(price)}
    answers.left_out.update(data.left_out)
    for role, name in data.columns.items():
        known = answers.columns.setdefault(role, name)
        answers.columns[role] = known if name in known.split(" / ") else f"{known} / {name}"
