"""Looking at a label file."""

import os
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from crowdsim.common.files import StrPath, claim
from crowdsim.labels.agreement import agreement
from crowdsim.labels.analysis import model_comparison, spammers_and_copies
from crowdsim.labels.dataset import UNKNOWN, Dataset
from crowdsim.labels.reading.options import Options, ReadOptions
from crowdsim.labels.reading.reader import read_labels, sources_of
from crowdsim.presentation.labels.result_dicts import Inspection

#: Fewer are too few to measure by.
LEAST_TRUTHS = 30
_TASKS_SHOWN = 3


def what_was_read(data: Dataset) -> dict[str, Any]:
    return {
        "file_format": data.format,
        "columns": data.columns,
        "answers": len(data.task),
        "tasks": len(data.task_names),
        "workers": None if data.is_anonymous else len(data.worker_names),
        "tasks_with_truth": int((data.truth != UNKNOWN).sum()),
        "left_out": data.left_out,
        "notes": data.notes,
    }


def inspect(source: Any, **reading: Unpack[ReadOptions]) -> Inspection:
    """What a label file or data frame holds, how well its workers agree, and who looks suspect.

    `task`, `worker` and `label` name columns, and `layout` says how they hold the answers. `truth`
    names a column or a file. `columns` names all columns of a file with no header. The rest are
    `prices`, `models`, `scale`, `anonymous`, `missing`, `split_boxes`, `keep_order`, `encoding`,
    `sheet` and `keep_case`; docs/labels.md has them all. `source` may be a list of files.

    The result is a dict. Its `.frame` has a row for each worker.
    """
    data = read_labels(source, **reading)
    counts, known = data.vote_counts(), data.truth[data.task] != UNKNOWN
    sizes, timed = counts.sum(axis=1), data.seconds[np.isfinite(data.seconds)]
    right = (data.label == data.truth[data.task])[known]
    agreed = agreement(data.task, data.label)
    people = data.answers(~data.is_model[data.worker])
    has_no_people = data.is_anonymous or not len(people.task)
    if data.has_more_on_disputes():
        data.notes.append(
            "disputed tasks got more answers, so agreement and accuracy, which count every answer, "
            "are lower than on a typical task"
        )
    found = {
        "format": 1,
        **what_was_read(data),
        "labels": dict(zip(data.options, counts.sum(axis=0).tolist(), strict=True)),
        "answers_per_task": {
            "least": int(sizes.min()),
            "median": float(np.median(sizes)),
            "most": int(sizes.max()),
        },
        "median_seconds": float(np.median(timed)) if len(timed) else None,
        "answer_accuracy": float(right.mean()) if len(right) else None,
        "truth_is_majority": Options.of(reading).is_truth_majority,
        "agreement": {"pairwise": agreed.pairwise, "alpha": agreed.alpha},
        "sample": _sample(data),
        "crowds": model_comparison.crowds(data),
        "crowds_judged_by": "truth" if model_comparison.is_judged_by_truth(data) else "people",
        "model_pairs": model_comparison.model_pairs(data),
        "spammers": [] if has_no_people else spammers_and_copies.spammers(people),
        "copies": [] if has_no_people else spammers_and_copies.copies(people),
    }
    return Inspection(found).of(data)


def _sample(data: Dataset) -> list[dict[str, str | None]]:
    """The first answers to the first tasks."""
    places = [n for task in range(_TASKS_SHOWN) for n in np.flatnonzero(data.task == task)[:2]]
    return [
        {
            "task": data.task_names[data.task[place]],
            "worker": None if data.is_anonymous else data.worker_names[data.worker[place]],
            "label": data.options[data.label[place]],
        }
        for place in places
    ]


def claim_output(out: StrPath, source: object, reading: ReadOptions, *, overwrite: bool) -> Path:
    inputs = [*sources_of(source), reading.get("truth"), reading.get("prices")]
    paths = [Path(one).resolve() for one in inputs if isinstance(one, str | os.PathLike)]
    if not set(paths).isdisjoint(Path(out).resolve().parents):
        inputs.append(out)  # Whatever is in a folder of answers is read.
    return claim(out, overwrite=overwrite, inputs=inputs)
