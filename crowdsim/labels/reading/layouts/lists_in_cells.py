"""The layout with several answers in a cell: a list of labels, and perhaps a list of workers."""

import itertools
import re
from collections.abc import Iterator, Sequence
from typing import Any

import attrs

from crowdsim.labels.reading import column_names
from crowdsim.labels.reading.cells import items_of, text_of, unpacked
from crowdsim.labels.reading.layouts import base
from crowdsim.labels.reading.layouts.base import (
    ColumnIndices,
    Layout,
    LayoutMatch,
    MatchStrength,
    Roles,
)
from crowdsim.labels.reading.raw_answers import RawAnswers
from crowdsim.labels.reading.table import RawTable

#: A column's lists, by row.
ListColumn = list[list[Any]]

_SEPARATORS, _SAMPLE_ROWS, _FEW_LABELS = ",;|\n ", 200, 100


class ListsLayout(Layout):
    """Each row has a list of labels. It has no flag, and counts as both long and wide."""

    flag, title = "", "lists of labels"

    def is_selected_by(self, flag: str) -> bool:
        return flag in ("long", "wide")

    def matches(self, table: RawTable, stated: Roles) -> Iterator[LayoutMatch]:
        if (table.hints.tool and not stated.label) or len(stated.label) > 1:
            return
        columns = sorted({*table.filled(), *table.nested, *stated.taken})
        lists = {index: sample for index in columns if (sample := _sample_lists(table, index))}
        for label in stated.label or [index for index in lists if index not in stated.taken]:
            if label in lists and (stated.label or _may_be_labels(lists[label])):
                roles = attrs.evolve(stated, label=[label])
                roles = attrs.evolve(roles, truth=base.truth_column(table, roles)[:1])
                yield from self._with_label(table, roles, lists, is_stated=bool(stated.label))

    def _with_label(
        self, table: RawTable, roles: Roles, lists: dict[int, ListColumn], *, is_stated: bool
    ) -> Iterator[LayoutMatch]:
        def is_named(index: int, wanted: Sequence[str]) -> bool:
            return column_names.mentions(column_names.last_part(table.names[index]), wanted)

        (label,) = roles.label
        parallel = [n for n in lists if n != label and _is_parallel(lists[n], lists[label])]
        ids = [n for n in parallel if n in roles.taken or _are_distinct(lists[n])]
        task = roles.task or [n for n in ids if is_named(n, column_names.TASKS)][:1]
        workers: list[ColumnIndices] = [
            [n] for n in ids if is_named(n, column_names.PEOPLE) and n not in task
        ]
        if roles.worker or roles.anonymous or not workers:
            workers = base.worker_columns(table, roles)
        roles = attrs.evolve(roles, task=task or base.row_id(table, {*roles.taken, *lists}))
        is_label = is_stated or (
            is_named(label, column_names.LABELS) and not is_named(label, column_names.TOTALS)
        )
        merit = 1.0 + is_named(label, column_names.LABEL_WORDS) + (not _are_distinct(lists[label]))
        for worker in filter(None, workers):
            # One worker's list for one task is not several answers, but several ticked boxes.
            if {*worker, *roles.task} & {*parallel, *(lists.keys() & {*roles.worker})}:
                strength = (
                    MatchStrength.PROVEN
                    if is_stated
                    else MatchStrength.NAMED
                    if is_label
                    else MatchStrength.POSSIBLE
                )
                yield LayoutMatch(self, strength, attrs.evolve(roles, worker=worker), merit + 1)
        if any(workers):
            return
        unnamed = [] if roles.anonymous else [n for n in ids if n not in roles.task]
        for index in unnamed:
            yield LayoutMatch(
                self, MatchStrength.POSSIBLE, attrs.evolve(roles, worker=[index]), merit + 0.2
            )
        # Only votes repeat a label. Without repeats, these may be one person's several tags.
        is_votes = is_label and not _are_distinct(lists[label]) and not unnamed
        strength = (
            MatchStrength.NAMED
            if is_stated
            else MatchStrength.SHAPED
            if is_votes
            else MatchStrength.POSSIBLE
        )
        yield LayoutMatch(self, strength, roles, merit)

    def read(self, table: RawTable, roles: Roles) -> RawAnswers:
        answers = self.new_answers(table, roles, is_anonymous=not roles.worker)
        labels = _lists(table, roles.label[0])
        tasks = _ids_by_label(table, roles.task, labels)
        workers = _ids_by_label(table, roles.worker, labels, nearly=True)
        for row, row_labels in enumerate(labels):
            if row_labels and not len(tasks[row]) == len(workers[row]) == len(row_labels):
                raise table.error("its lists differ in length", row)
            answers.left_out["no label"] += not row_labels
            for task, worker, label in zip(tasks[row], workers[row], row_labels, strict=False):
                answers.add(text_of(task), text_of(worker), text_of(label))
        for index in roles.truth:
            for row_tasks, truth in zip(tasks, table.columns[index], strict=True):
                names = list(dict.fromkeys(map(text_of, row_tasks)))
                truths = map(text_of, items_of(truth)) if len(names) > 1 else [truth]
                answers.truths += filter(all, zip(names, truths, strict=False))
        return answers


def _ids_by_label(
    table: RawTable, indices: ColumnIndices, labels: ListColumn, *, nearly: bool = False
) -> ListColumn:
    """For each label, its task or its worker: from a parallel list, or the row's one cell."""
    if len(indices) == 1 and (sample := _sample_lists(table, indices[0])):
        is_spelled = base.holds_lists(table, indices)
        if is_spelled or _is_parallel(sample, labels[: len(sample)], nearly=nearly):
            return _lists(table, indices[0])
    cells = base.row_names(table, indices)
    return [[cell] * len(row_labels) for cell, row_labels in zip(cells, labels, strict=True)]


def _separator(cells: Sequence[str]) -> str | None:
    """The separator of lists that are written without brackets, if the cells are such lists."""
    if any(unpacked(cell) is not cell for cell in cells):
        return None
    for separator in _SEPARATORS:
        joined = [cell for cell in cells if separator in cell]
        is_decimal = separator == "," and all(re.fullmatch(r"-?\d+,0+", cell) for cell in joined)
        if joined and 3 * len(joined) >= len(cells) and not is_decimal:
            return separator
    return None


def _lists(table: RawTable, index: int, rows: int | None = None) -> ListColumn:
    separator = _separator(table.sample(index, _SAMPLE_ROWS))
    cells = table.columns[index][:rows]
    if separator is None:
        return list(map(items_of, cells))
    return [cell.split(separator.strip(" ") or None) if cell else [] for cell in cells]


def _sample_lists(table: RawTable, index: int) -> ListColumn | None:
    """The first rows' lists, if the column holds lists of plain values."""
    cells = table.sample(index, _SAMPLE_ROWS)
    if any(cell.endswith(("}", "}]")) for cell in cells):
        return None
    lists = _lists(table, index, _SAMPLE_ROWS)
    are_people = column_names.mentions(table.names[index], column_names.PEOPLE)
    if _separator(cells) == " " and not are_people:
        words = set(itertools.chain(*lists))
        if _are_distinct(lists) or len(words) > _FEW_LABELS // 5:
            return None  # Just a text.
    return lists if any(len(items) > 1 for items in lists) else None


def _is_parallel(first: ListColumn, second: ListColumn, *, nearly: bool = False) -> bool:
    """Whether two columns' lists are equally long in nine rows of ten; with `nearly`, in half."""
    alike = sum(len(left) == len(right) for left, right in zip(first, second, strict=True))
    return alike == len(first) or alike >= (0.5 if nearly else 0.9) * len(first)


def _are_distinct(lists: ListColumn) -> bool:
    """Whether no list repeats an item, but for the odd row where somebody answered twice."""
    repeating = sum(len(set(map(text_of, items))) < len(items) for items in lists)
    return 10 * repeating < len(lists)


def _may_be_labels(lists: ListColumn) -> bool:
    values = list(map(text_of, itertools.chain(*lists)))
    are_shares = any(re.fullmatch(r"0?\.\d*[1-9]\d*", value) for value in values)
    return len(set(values)) <= min(_FEW_LABELS, max(0.6 * len(values), 3)) and not are_shares
