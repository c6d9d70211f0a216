"""The long layout, which has a row for each answer."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence

import attrs

from crowdsim.common.text import counted
from crowdsim.labels.reading import column_names
from crowdsim.labels.reading.crowd_price_confidence_columns import read_worker_columns
from crowdsim.labels.reading.layouts import base
from crowdsim.labels.reading.layouts.base import (
    ColumnIndices,
    Layout,
    LayoutMatch,
    MatchStrength,
    Roles,
)
from crowdsim.labels.reading.layouts.column_guessing import guessed_roles
from crowdsim.labels.reading.raw_answers import RawAnswers
from crowdsim.labels.reading.spelling import label_key
from crowdsim.labels.reading.table import IS_TRUTH, RawTable


class LongLayout(Layout):
    """Each row has a task, a worker and a label, or a label for each of several items."""

    flag, title = "long", "long table"

    def matches(self, table: RawTable, stated: Roles) -> Iterator[LayoutMatch]:
        workers = base.worker_columns(table, stated)
        for task, worker, label in itertools.product(
            base.task_columns(table, stated), workers or [()], _label_columns(table, stated)
        ):
            roles = attrs.evolve(stated, task=task, worker=worker, label=label)
            do_roles_overlap = len(roles.taken) < len([*task, *worker, *label])
            if base.holds_lists(table, [*task, *worker]) or do_roles_overlap:
                continue
            roles = attrs.evolve(roles, anonymous=not worker)
            if not worker and (table.is_unique(task[0]) or len(label) > 1):
                continue
            truths = _truth_columns(table, roles)
            # With no other column, there is nowhere for the workers to be.
            is_named = workers or set(table.filled()) <= {*roles.taken, *itertools.chain(*truths)}
            for truth in truths:
                strength = MatchStrength.NAMED if is_named else MatchStrength.POSSIBLE
                yield LayoutMatch(self, strength, attrs.evolve(roles, truth=truth), merit=1.5)

    def guesses(self, table: RawTable, stated: Roles) -> Iterator[LayoutMatch]:
        for merit, roles in guessed_roles(table, stated):
            truth = stated.truth or _truth_columns(table, roles)[0] or _truth_by_value(table, roles)
            yield LayoutMatch(self, MatchStrength.POSSIBLE, attrs.evolve(roles, truth=truth), merit)

    def swapped(self, match: LayoutMatch) -> LayoutMatch | None:
        return match.with_ids_swapped()

    def read(self, table: RawTable, roles: Roles) -> RawAnswers:
        answers = self.new_answers(table, roles)
        if len(roles.label) > 1:
            if roles.truth:
                raise table.error("--truth names one column, but each row holds several items")
            answers.notes.append(
                f"each row holds answers to {len(roles.label)} items, and each item is read as a "
                "task; to read only one, name its column with --label"
            )
        items = {}
        for index in roles.label:
            truth = next(iter(roles.truth), table.hints.truths.get(index))
            suffix = f"/{table.name_of(index)}" * (len(roles.label) > 1)
            items[suffix] = (table.columns[index], None if truth is None else table.columns[truth])
        add_rows(answers, table, roles, items)
        return answers


def add_rows(
    answers: RawAnswers,
    table: RawTable,
    roles: Roles,
    items: Mapping[str, tuple[Sequence[str], Sequence[str] | None]],
) -> None:
    """Add each row's answers, with its work time, crowd, price and confidence.

    `items` holds a column of labels and one of truths, by what they add to the task's name.
    """
    tasks = table.joined(roles.task)
    workers = table.joined(roles.worker) if roles.worker else [""] * len(table)
    if roles.worker:
        tasks = _filled_down(answers, "task", tasks, workers)
        workers = _filled_down(answers, "worker", workers, tasks)
    read_worker_columns(answers, table, roles.taken, tasks, workers)
    unused, seconds = table.hints.unused, table.hints.seconds
    for row, (task, worker) in enumerate(zip(tasks, workers, strict=True)):
        if "\n" in worker:
            raise table.error("a worker's id has a line break; is a quote out of place?", row)
        if (reason := unused[row] if unused else "") and reason != IS_TRUTH:
            answers.left_out[reason] += 1
            answers.expired += [worker] * (reason == "expired")
            continue
        for suffix, (labels, truths) in items.items():
            item = task and task + suffix
            if reason and item and labels[row]:
                answers.left_out[reason] += 1
                answers.truths.append((item, labels[row]))
            else:
                time = seconds[row] / len(items) if seconds else math.nan
                answers.add(item, worker, labels[row], time)
            if truths and truths[row]:
                answers.truths.append((item, truths[row]))


def _filled_down(
    answers: RawAnswers, role: str, ids: Sequence[str], others: Sequence[str]
) -> Sequence[str]:
    """Fill empty ids from above, where merged cells saved as CSV name only a block's first row."""
    blanks = ids.count("")
    if 4 * blanks < len(ids) or not ids[0] or len(set(ids)) != len(ids) - blanks + 1:
        return ids
    filled = list(ids)
    for row in range(1, len(filled)):
        filled[row] = filled[row] or filled[row - 1]
    pairs = [pair for pair in zip(filled, others, strict=True) if pair[1]]
    if len(ids) - blanks < 2 or len(set(pairs)) < max(len(pairs), len(ids) - blanks + 1):
        return ids
    answers.notes.append(
        f"an empty {role} is read as the {role} above it, in {counted(blanks, 'row')}"
    )
    return filled


def _label_columns(table: RawTable, stated: Roles) -> Sequence[ColumnIndices]:
    if stated.label or table.hints.tool:
        return [stated.label] if stated.label else table.hints.questions
    return [[index] for index in table.present(column_names.LABELS) if index not in stated.taken]


def _truth_columns(table: RawTable, roles: Roles) -> list[ColumnIndices]:
    """Each column that may be the truth, or one empty entry."""
    if roles.truth or len(roles.label) > 1:
        return [roles.truth]
    if table.hints.tool and (known := table.hints.truths.get(roles.label[0])) is not None:
        return [[known]]
    return [[index] for index in base.truth_column(table, roles)] or [()]


def _truth_by_value(table: RawTable, roles: Roles) -> ColumnIndices:
    """In a table with no header, a column of labels that is the same in all of a task's rows."""
    tasks, labels = table.joined(roles.task), set(map(label_key, table.counts(roles.label[0])))
    for index in () if table.has_header else set(table.filled()) - roles.taken:
        values = set(map(label_key, table.counts(index)))
        is_steady = len(set(zip(tasks, table.columns[index], strict=True))) == len(set(tasks))
        if is_steady and len(values) > 1 and values <= labels:
            return [index]
    return ()
