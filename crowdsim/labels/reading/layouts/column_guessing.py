"""Guessing the task, worker and label columns of a long table, when their names do not say.

The signs are a telling word in a name, labels that agree within a task, and workers who meet each
task once.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from crowdsim.common.arrays import Indices
from crowdsim.labels.agreement import agreement, codes_of
from crowdsim.labels.reading import column_names
from crowdsim.labels.reading.cells import is_sentence
from crowdsim.labels.reading.layouts import base
from crowdsim.labels.reading.layouts.base import Roles
from crowdsim.labels.reading.table import RawTable

#: Columns, with the merit of their name.
_ColumnMerits = dict[tuple[int, ...], float]

_MOST_CANDIDATES, _MOST_FOUND, _FEW_LABELS, _SAMPLE_ROWS = 10, 4, 100, 20_000
#: At least this share of the rows must be different pairs of a task and a worker.
_DISTINCT_PAIRS = 0.7
#: Agreement counts for half when it rests on this many answers.
_HALF_WEIGHT_ANSWERS = 20
_NO_WORKER = -0.7


def guessed_roles(table: RawTable, stated: Roles) -> list[tuple[float, Roles]]:
    """The likeliest roles for the columns, each with its merit."""
    tasks, workers, labels = _candidates(table, stated)
    codes = {
        indices: codes_of(table.joined(indices)[:_SAMPLE_ROWS])
        for indices in {*tasks, *workers, *labels}
    }
    guesses = []
    for task, label in itertools.product(tasks, labels):
        if set(task).isdisjoint(label) and (stated.task or not _has_same_words(table, task, label)):
            free = {
                columns: merit
                for columns, merit in workers.items()
                if not {*columns} & {*task, *label}
                and (merit > 0 or not _has_same_words(table, columns, label))
            }
            fitting = _worker_merits(
                codes[task], {columns: codes[columns] for columns in free}, free
            )
            merit, worker = max(fitting, default=(_NO_WORKER, tuple(stated.worker)))
            merit += tasks[task] + labels[label] + _agreement_merit(codes[task], codes[label])
            # The more columns there are to choose from, the more fit by chance.
            merit -= min(0.04 * table.width, 0.6)
            guesses.append(
                (merit, Roles(task=task, worker=worker, label=label, anonymous=not worker))
            )
    return sorted(guesses, key=lambda guess: -guess[0])[:_MOST_FOUND]


def _has_same_words(table: RawTable, ids: base.ColumnIndices, label: base.ColumnIndices) -> bool:
    """Whether a column has the same words as the labels, and so holds labels and not ids."""
    values = table.counts(ids[0]).keys()
    return values == table.counts(label[0]).keys() and all(v[0].isalpha() for v in values)


def _candidates(
    table: RawTable, stated: Roles
) -> tuple[_ColumnMerits, _ColumnMerits, _ColumnMerits]:
    """The columns that may be the task, the worker and the label."""
    columns = [n for n in (*table.filled(), *table.nested) if n not in stated.taken]
    names = {
        index: column_names.last_part(table.names[index])
        for index in columns
        if not (base.holds_lists(table, [index]) or base.holds_records(table, [index]))
    }
    tasks: _ColumnMerits = {}
    workers: _ColumnMerits = {}
    labels: _ColumnMerits = {}
    for index, name in names.items():
        values, is_person = table.counts(index), column_names.mentions(name, column_names.PEOPLE)
        repeats = 1 < len(values) < len(table)
        is_text = any(map(is_sentence, table.sample(index, 20)))
        is_code = column_names.key(name) in ("labelid", "categoryid", "classid") and repeats
        is_id = column_names.is_id(name) and not is_code
        is_label = column_names.mentions(name, column_names.LABEL_WORDS) and not is_id
        is_task = (is_id or column_names.mentions(name, column_names.TASKS)) and not is_person
        if (repeats or is_task) and not is_person:
            tasks[index,] = 1.0 * is_task - 0.5 * is_label - 0.3 * (not repeats)
        if (repeats or is_person) and not is_text:
            gaps = 1 - values.total() / len(table)
            workers[index,] = (is_person and not is_label) - 0.5 * (is_task or is_label) - 2 * gaps
        if (
            repeats
            and len(values) <= _FEW_LABELS
            and not column_names.mentions(name, column_names.TOTALS)
        ):
            is_other = (
                is_task
                or (is_person and not is_label)
                or column_names.key(name) in column_names.TRUTHS
            )
            labels[index,] = is_label - is_other + 0.01 * (index > 1)  # Ids usually come first.
    for _, family in itertools.groupby(
        tasks.copy(), lambda candidate: column_names.stem(names[candidate[0]])
    ):
        # A task may be a pair of things, as `id1` and `id2`.
        if len(pair := sum(family, ())) == 2 and tasks[pair[:1]] > 0:
            tasks[pair] = 1.5
    return (
        _best(tasks, stated.task),
        {} if stated.anonymous else _best(workers, stated.worker),
        _best(labels, stated.label),
    )


def _best(candidates: _ColumnMerits, stated: base.ColumnIndices) -> _ColumnMerits:
    ranked = sorted(candidates.items(), key=lambda item: -item[1])
    return {tuple(stated): 1.0} if stated else dict(ranked[:_MOST_CANDIDATES])


def _worker_merits(
    tasks: Indices, workers: dict[tuple[int, ...], Indices], merits: _ColumnMerits
) -> Iterator[tuple[float, tuple[int, ...]]]:
    """The merit of each column that could be the worker, given these tasks."""
    for indices, codes in workers.items():
        distinct = len(np.unique(tasks * len(tasks) + codes)) / len(tasks)
        if distinct >= _DISTINCT_PAIRS:
            # Workers usually give several answers each, and are fewer than the tasks.
            crowding = 0.6 * (codes.max() + 1) / len(codes) + 0.1 * (codes.max() > tasks.max())
            yield float(merits[indices] + 2 * (distinct - 1) - crowding), indices


def _agreement_merit(tasks: Indices, labels: Indices) -> float:
    """The merit of a task column and a label column, by how well the labels of a task agree."""
    within_tasks = agreement(tasks, labels)
    alpha = within_tasks.alpha or 0.0
    if alpha == 1:  # A column that never differs within a task describes it, and is no answer.
        alpha = -0.5 if within_tasks.answers > 3 * _HALF_WEIGHT_ANSWERS else 0.2
    are_too_many = labels.max() > max(tasks.max(), 3)
    shrunk = alpha * within_tasks.answers / (within_tasks.answers + _HALF_WEIGHT_ANSWERS)
    return float(1.5 * shrunk + 0.7 * within_tasks.answers / len(tasks) - are_too_many)
