"""Reading a file of real answers."""

import csv
import io
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from crowdsim import limits
from crowdsim.errors import InputError
from crowdsim.files import StrPath, decode, read_bytes
from crowdsim.labels.dataset import UNKNOWN, Dataset


def _rows(path: StrPath) -> list[list[str]]:
    text, _ = decode(read_bytes(Path(path), limits.LABEL_FILE_BYTES), path)
    delimiter = "\t" if "\t" in text.partition("\n")[0] else ","
    return [row for row in csv.reader(io.StringIO(text, newline=""), delimiter=delimiter) if row]


def read_labels(
    source: StrPath, *, truth: StrPath | None = None, columns: Sequence[str] | None = None
) -> Dataset:
    rows = _rows(source)
    header = list(columns or rows.pop(0))
    if not {"task", "worker", "label"} <= set(header):
        raise InputError(f"{source}: needs the columns task, worker and label")
    answers: dict[tuple[str, str], str] = {}
    for row in rows:
        cells = dict(zip(header, row, strict=False))
        answers.setdefault((cells["task"], cells["worker"]), cells["label"])
    truths = {row[0]: row[1] for row in _rows(truth)} if truth else {}
    tasks = {name: n for n, name in enumerate(dict.fromkeys(task for task, _ in answers))}
    workers = {name: n for n, name in enumerate(dict.fromkeys(worker for _, worker in answers))}
    options = sorted({*answers.values(), *truths.values()})
    return Dataset(
        task_names=list(tasks),
        worker_names=list(workers),
        options=options,
        task=np.array([tasks[task] for task, _ in answers]),
        worker=np.array([workers[worker] for _, worker in answers]),
        label=np.array([options.index(label) for label in answers.values()]),
        seconds=np.full(len(answers), np.nan),
        truth=np.array([options.index(truths[t]) if t in truths else UNKNOWN for t in tasks]),
    )
