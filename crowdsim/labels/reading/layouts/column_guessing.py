"""Finding the task, worker and label of a table with a row an answer, when its names do not say.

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
Candidates = dict[tuple[int, ...], float]

_MOST_CANDIDATES, _MOST_FOUND, _FEW_LABELS, _SAMPLE_ROWS = 10, 4, 100, 20_000
#: At least this share of the rows must be different pairs of a task and a worker.
_DISTINCT_PAIRS = 0.7
#: Agreement counts for half when it rests on this many answers.
_THIN = 20
_NO_WORKER = -0.7


def discovered(table: RawTable, stated: Roles) -> list[tuple[float, Roles]]:
    """The likeliest ways, each with its merit."""
    tasks, workers, labels = _candidates(table, stated)
    codes = {
        places: codes_of(table.joined(places)[:_SAMPLE_ROWS])
        for places in {*tasks, *workers, *labels}
    }
    found = []
    for task, label in itertools.product(tasks, labels):
        if set(task).isdisjoint(label) and (stated.task or not _is_like(table, task, label)):
            free = {
                own: merit
                for own, merit in workers.items()
                if not {*own} & {*task, *label} and (merit > 0 or not _is_like(table, own, label))
            }
            fitting = _fitting(codes[task], {own: codes[own] for own in free}, free)
            merit, worker = max(fitting, default=(_NO_WORKER, tuple(stated.worker)))
            merit += tasks[task] + labels[label] + _agreeing(codes[task], codes[label])
            # The more columns there are to choose from, the more fit by chance.
            merit -= min(0.04 * table.width, 0.6)
            found.append(
                (merit, Roles(task=task, worker=worker, label=label, anonymous=not worker))
            )
    return sorted(found, key=lambda one: -one[0])[:_MOST_FOUND]


def _is_like(table: RawTable, ids: base.Places, label: base.Places) -> bool:
    """A column of the same words as the labels holds labels too, and no ids."""
    values = table.counts(ids[0]).keys()
    return values == table.counts(label[0]).keys() and all(v[0].isalpha() for v in values)


def _candidates(table: RawTable, stated: Roles) -> tuple[Candidates, Candidates, Candidates]:
    columns = [n for n in (*table.filled(), *table.nested) if n not in stated.taken]
    own = {
        place: column_names.last_part(table.names[place])
        for place in columns
        if not (base.holds_lists(table, [place]) or base.holds_records(table, [place]))
    }
    tasks: Candidates = {}
    workers: Candidates = {}
    labels: Candidates = {}
    for place, name in own.items():
        values, is_person = table.counts(place), column_names.mentions(name, column_names.PEOPLE)
        repeats, is_text = (
            1 < len(values) < len(table),
            any(map(is_sentence, table.sample(place, 20))),
        )
        is_code = column_names.key(name) in ("labelid", "categoryid", "classid") and repeats
        is_id = column_names.is_id(name) and not is_code
        is_label = column_names.mentions(name, column_names.VERDICTS) and not is_id
        is_task = (is_id or column_names.mentions(name, column_names.TASKS)) and not is_person
        if (repeats or is_task) and not is_person:
            tasks[place,] = 1.0 * is_task - 0.5 * is_label - 0.3 * (not repeats)
        if (repeats or is_person) and not is_text:
            gaps = 1 - values.total() / len(table)
            workers[place,] = (is_person and not is_label) - 0.5 * (is_task or is_label) - 2 * gaps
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
            labels[place,] = is_label - is_other + 0.01 * (place > 1)  # Ids usually come first.
    for _, family in itertools.groupby(tasks.copy(), lambda one: column_names.stem(own[one[0]])):
        # A task may be a pair of things, as `id1` and `id2`.
        if len(pair := sum(family, ())) == 2 and tasks[pair[:1]] > 0:
            tasks[pair] = 1.5
    return (
        _best(tasks, stated.task),
        {} if stated.anonymous else _best(workers, stated.worker),
        _best(labels, stated.label),
    )


def _best(candidates: Candidates, stated: base.Places) -> Candidates:
    ranked = sorted(candidates.items(), key=lambda one: -one[1])
    return {tuple(stated): 1.0} if stated else dict(ranked[:_MOST_CANDIDATES])


def _fitting(
    tasks: Indices, workers: dict[tuple[int, ...], Indices], merits: Candidates
) -> Iterator[tuple[float, tuple[int, ...]]]:
    for places, own in workers.items():
        apart = len(np.unique(tasks * len(tasks) + own)) / len(tasks)
        if apart >= _DISTINCT_PAIRS:
            # Workers usually give several answers each, and are fewer than the tasks.
            crowding = 0.6 * (own.max() + 1) / len(own) + 0.1 * (own.max() > tasks.max())
            yield float(merits[places] + 2 * (apart - 1) - crowding), places


def _agreeing(tasks: Indices, labels: Indices) -> float:
    found = agreement(tasks, labels)
    alpha = found.alpha or 0.0
    if alpha == 1:  # A column that never differs within a task describes it, and is no answer.
        alpha = -0.5 if found.answers > 3 * _THIN else 0.2
    are_too_many = labels.max() > max(tasks.max(), 3)
    shrunk = alpha * found.answers / (found.answers + _THIN)
    return float(1.5 * shrunk + 0.7 * found.answers / len(tasks) - are_too_many)
