"""The one reader of real answers, behind `[trace]` and every command that takes a label file."""

import os
from collections import Counter
from collections.abc import Sequence
from typing import Any, TypedDict

import attrs
import numpy as np
from numpy.typing import NDArray

from crowdsim import limits
from crowdsim.errors import InputError, listed, shown
from crowdsim.labels import spelling
from crowdsim.labels.answers import Answers, find_header, long_answers, with_names
from crowdsim.labels.columns import Header
from crowdsim.labels.containers import open_sheet
from crowdsim.labels.dataset import UNKNOWN, Dataset
from crowdsim.labels.sheet import Sheet
from crowdsim.labels.spelling import Vocabulary
from crowdsim.labels.truths import join_truths, truth_pairs
from crowdsim.labels.wide import wide_answers

MAJORITY, WIDE = "majority", "wide"


class ReadOptions(TypedDict, total=False):
    task: str | None
    worker: str | None
    label: str | None
    truth: Any
    columns: str | Sequence[str] | None
    encoding: str | None
    sheet: str | None
    keep_case: bool


def read_labels(
    source: Any,
    *,
    task: str | None = None,
    worker: str | None = None,
    label: str | None = None,
    truth: Any = None,
    columns: str | Sequence[str] | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    keep_case: bool = False,
) -> Dataset:
    """`source` is a path or a frame. `truth` is either of those, a column's name, or "majority"."""
    table = open_sheet(source, encoding, sheet)
    if not any(map(any, table.rows)):
        raise table.error("is empty")
    by_majority = isinstance(truth, str) and truth == MAJORITY
    is_column = isinstance(truth, str) and not by_majority and not os.path.exists(truth)
    given = {"task": task, "worker": worker, "label": label, "truth": truth if is_column else None}
    names = columns.split(",") if isinstance(columns, str) else columns
    answers = _answers(table, given, [name.strip() for name in names or ()])
    if not answers.given:
        reasons = ", ".join(f"{count:,} {why}" for why, count in (+answers.left_out).items())
        raise table.error("holds no answers" + f" (left out: {reasons})" * bool(reasons))

    tasks, workers, labels = _vocabularies(answers, keep_case)
    for kind, found, limit in (
        ("tasks", tasks, limits.TASKS),
        ("workers", workers, limits.WORKERS),
        ("labels", labels, min(limits.OPTIONS, limits.TASKS_TIMES_OPTIONS // len(tasks.names))),
    ):
        if len(found.names) > limit:
            raise table.error(
                f"has {len(found.names):,} different {kind}, more than the limit of {limit:,}; "
                f"is --{kind[:-1]} the right column?"
            )
    truth_file = None
    if truth is not None and not is_column and not by_majority:
        truth_file = open_sheet(truth, encoding)
        answers.truths = truth_pairs(truth_file, tasks, answers.columns.get("task"))
        answers.columns.pop("truth", None)
        if not answers.truths:
            raise truth_file.error("holds no truths")
    try:
        truths = join_truths(answers.truths, tasks, labels, answers.notes)
    except InputError as error:
        if truth is not None and not by_majority:
            raise (truth_file or table).error(f"cannot be the truth: {error}") from None
        answers.notes.append(f"{shown(answers.columns.pop('truth', 'gold'))} is no truth: {error}")
        truths = np.full(len(tasks.names), UNKNOWN)
    if len(labels.names) > limits.OPTIONS:
        raise (truth_file or table).error(f"has more than the limit of {limits.OPTIONS:,} labels")
    data = _dataset(answers, tasks, workers, labels, truths)
    return attrs.evolve(data, truth=data.majority()) if by_majority else data


def _answers(sheet: Sheet, given: dict[str, str | None], names: list[str]) -> Answers:
    if names and names != [WIDE]:
        header, start = with_names(sheet, names)
    elif not names and (place := find_header(sheet, given)) is not None:
        header, start = Header(sheet.rows[place]), place + 1
    else:
        roles = any(given[role] for role in ("worker", "label"))
        if not roles and (wide := wide_answers(sheet, stated=bool(names))):
            if given["truth"] and not wide.truths:
                raise sheet.error(f"--truth: {shown(given['truth'])} is not a file")
            return wide
        first = max(sheet.rows[:5], key=lambda row: sum(map(bool, row)))
        raise sheet.error(
            f"its columns cannot be told from a first row of {listed(first, 8)}. If that is a "
            "header, pass --task, --worker and --label; if there is none, name the columns, as in "
            "--columns task,worker,label; for a column a worker, pass --columns wide"
        )
    if given["truth"] and not header.called(given["truth"]):
        raise sheet.error(
            f"the truth {shown(given['truth'], 200)} is neither a file nor one of its columns: "
            f"{listed(filter(None, header.names))}"
        )
    return long_answers(sheet, header, start, given)


def _vocabularies(answers: Answers, keep_case: bool) -> tuple[Vocabulary, Vocabulary, Vocabulary]:
    task, worker, label, _ = zip(*answers.given, strict=True)
    ids = [Vocabulary(values, spelling.tidy) for values in (task, worker)]

    def pairs(tasks: Vocabulary, workers: Vocabulary) -> int:
        return len(
            {(tasks.by_text[t], workers.by_text[w]) for t, w in zip(task, worker, strict=True)}
        )

    for place, values in enumerate(() if keep_case else (task, worker)):
        loose = [*ids[:place], Vocabulary(values, spelling.id_key), *ids[place + 1 :]]
        # If both spellings met the same task or worker, they are two ids after all.
        if not loose[place].merged or pairs(*loose) == pairs(*ids):
            ids = loose
    labels = Vocabulary(label, spelling.tidy if keep_case else spelling.label_key)
    for kind, found in zip(("task", "worker", "label"), (*ids, labels), strict=True):
        if found.merged:
            more = f", and {len(found.merged) - 1:,} more like it" * (len(found.merged) > 1)
            answers.notes.append(
                f"{listed(found.merged[0], 4)} are read as one {kind}{more}; --keep-case parts them"
            )
    return ids[0], ids[1], labels


def _dataset(
    answers: Answers,
    tasks: Vocabulary,
    workers: Vocabulary,
    labels: Vocabulary,
    truths: NDArray[np.intp],
) -> Dataset:
    *texts, seconds = zip(*answers.given, strict=True)
    task, worker, label = (
        np.array([found.by_text[text] for text in column], dtype=np.intp)
        for found, column in zip((tasks, workers, labels), texts, strict=True)
    )
    first = np.sort(np.unique(task * len(workers.names) + worker, return_index=True)[1])
    answers.left_out["repeated pair"] = len(task) - len(first)
    used = {*label[first].tolist(), *truths[truths != UNKNOWN].tolist()}
    order = sorted(used, key=lambda number: spelling.natural_order(labels.names[number]))
    renumbered = np.full(len(labels.names) + 1, UNKNOWN)
    renumbered[order] = np.arange(len(order))
    expired = Counter(map(workers.find, answers.expired))
    return Dataset(
        task_names=tasks.names,
        worker_names=workers.names,
        options=[labels.names[number] for number in order],
        task=task[first],
        worker=worker[first],
        label=renumbered[label[first]],
        seconds=np.array(seconds)[first],
        truth=renumbered[truths],
        expired=np.array([expired[number] for number in range(len(workers.names))]),
        format=answers.format,
        columns=answers.columns,
        left_out=dict(+answers.left_out),
        notes=answers.notes,
    )
