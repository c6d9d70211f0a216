"""Several answers in one cell: a list of labels, with or without a parallel list of workers."""

import itertools
import re
from collections.abc import Iterator, Sequence
from typing import Any

import attrs

from crowdsim.labels.reading import column_names
from crowdsim.labels.reading.cells import items_of, text_of, unpacked
from crowdsim.labels.reading.layouts import base
from crowdsim.labels.reading.layouts.base import Fit, Layout, Places, Reading, Roles
from crowdsim.labels.reading.raw_answers import Answers
from crowdsim.labels.reading.table import RawTable

#: A column's lists, by row.
ListColumn = list[list[Any]]

_SEPARATORS, _SAMPLE_ROWS, _FEW_LABELS = ",;|\n ", 200, 100


class Lists(Layout):
    flag, title = "", "lists of labels"

    def answers_to(self, flag: str) -> bool:
        return flag in ("long", "wide")

    def readings(self, table: RawTable, stated: Roles) -> Iterator[Reading]:
        if (table.known.tool and not stated.label) or len(stated.label) > 1:
            return
        columns = sorted({*table.filled(), *table.nested, *stated.taken})
        lists = {place: own for place in columns if (own := _sample_lists(table, place))}
        for label in stated.label or [place for place in lists if place not in stated.taken]:
            if label in lists and (stated.label or _may_be_labels(lists[label])):
                roles = attrs.evolve(stated, label=[label])
                roles = attrs.evolve(roles, truth=base.truth_column(table, roles)[:1])
                yield from self._with_label(table, roles, lists, is_stated=bool(stated.label))

    def _with_label(
        self, table: RawTable, roles: Roles, lists: dict[int, ListColumn], *, is_stated: bool
    ) -> Iterator[Reading]:
        def is_named(place: int, wanted: Sequence[str]) -> bool:
            return column_names.mentions(column_names.last_part(table.names[place]), wanted)

        (label,) = roles.label
        parallel = [n for n in lists if n != label and _is_parallel(lists[n], lists[label])]
        ids = [n for n in parallel if n in roles.taken or _are_distinct(lists[n])]
        task = roles.task or [n for n in ids if is_named(n, column_names.TASKS)][:1]
        workers: list[Places] = [
            [n] for n in ids if is_named(n, column_names.PEOPLE) and n not in task
        ]
        if roles.worker or roles.anonymous or not workers:
            workers = base.worker_columns(table, roles)
        roles = attrs.evolve(roles, task=task or base.row_id(table, {*roles.taken, *lists}))
        is_label = is_stated or (
            is_named(label, column_names.LABELS) and not is_named(label, column_names.TOTALS)
        )
        merit = 1.0 + is_named(label, column_names.VERDICTS) + (not _are_distinct(lists[label]))
        for worker in filter(None, workers):
            # One worker's list for one task is not several answers, but several ticked boxes.
            if {*worker, *roles.task} & {*parallel, *(lists.keys() & {*roles.worker})}:
                fit = Fit.PROVEN if is_stated else Fit.NAMED if is_label else Fit.POSSIBLE
                yield Reading(self, fit, attrs.evolve(roles, worker=worker), merit + 1)
        if any(workers):
            return
        unnamed = [] if roles.anonymous else [n for n in ids if n not in roles.task]
        for place in unnamed:
            yield Reading(self, Fit.POSSIBLE, attrs.evolve(roles, worker=[place]), merit + 0.2)
        # Only votes repeat a label. Without repeats, these may be one person's several tags.
        is_votes = is_label and not _are_distinct(lists[label]) and not unnamed
        fit = Fit.NAMED if is_stated else Fit.SHAPED if is_votes else Fit.POSSIBLE
        yield Reading(self, fit, roles, merit)

    def read(self, table: RawTable, roles: Roles) -> Answers:
        answers = self.begin(table, roles, is_anonymous=not roles.worker)
        labels = _lists(table, roles.label[0])
        tasks = _beside(table, roles.task, labels)
        workers = _beside(table, roles.worker, labels, nearly=True)
        for row, own in enumerate(labels):
            if own and not len(tasks[row]) == len(workers[row]) == len(own):
                raise table.error("its lists differ in length", row)
            answers.left_out["no label"] += not own
            for answer in zip(tasks[row], workers[row], own, strict=False):
                answers.add(*map(text_of, answer))  # type: ignore[arg-type]
        for place in roles.truth:
            for own_tasks, truth in zip(tasks, table.columns[place], strict=True):
                names_ = list(dict.fromkeys(map(text_of, own_tasks)))
                truths = map(text_of, items_of(truth)) if len(names_) > 1 else [truth]
                answers.truths += filter(all, zip(names_, truths, strict=False))
        return answers


def _beside(
    table: RawTable, places: Places, labels: ListColumn, *, nearly: bool = False
) -> ListColumn:
    """For each label, its task or its worker: from a parallel list, or the row's one cell."""
    if len(places) == 1 and (sample := _sample_lists(table, places[0])):
        is_spelled = base.holds_lists(table, places)
        if is_spelled or _is_parallel(sample, labels[: len(sample)], nearly=nearly):
            return _lists(table, places[0])
    cells = base.row_names(table, places)
    return [[cell] * len(own) for cell, own in zip(cells, labels, strict=True)]


def _separator(cells: Sequence[str]) -> str | None:
    """Of lists that are written without brackets."""
    if any(unpacked(cell) is not cell for cell in cells):
        return None
    for separator in _SEPARATORS:
        joined = [cell for cell in cells if separator in cell]
        is_decimal = separator == "," and all(re.fullmatch(r"-?\d+,0+", cell) for cell in joined)
        if joined and 3 * len(joined) >= len(cells) and not is_decimal:
            return separator
    return None


def _lists(table: RawTable, place: int, rows: int | None = None) -> ListColumn:
    separator = _separator(table.sample(place, _SAMPLE_ROWS))
    cells = table.columns[place][:rows]
    if separator is None:
        return list(map(items_of, cells))
    return [cell.split(separator.strip(" ") or None) if cell else [] for cell in cells]


def _sample_lists(table: RawTable, place: int) -> ListColumn | None:
    """The first rows' lists, if the column holds lists of plain values."""
    cells = table.sample(place, _SAMPLE_ROWS)
    if any(cell.endswith(("}", "}]")) for cell in cells):
        return None
    lists = _lists(table, place, _SAMPLE_ROWS)
    if _separator(cells) == " " and not column_names.mentions(
        table.names[place], column_names.PEOPLE
    ):
        words = set(itertools.chain(*lists))
        if _are_distinct(lists) or len(words) > _FEW_LABELS // 5:
            return None  # Just a text.
    return lists if any(len(one) > 1 for one in lists) else None


def _is_parallel(first: ListColumn, second: ListColumn, *, nearly: bool = False) -> bool:
    alike = sum(len(one) == len(two) for one, two in zip(first, second, strict=True))
    return alike == len(first) or alike >= (0.5 if nearly else 0.9) * len(first)


def _are_distinct(lists: ListColumn) -> bool:
    """In all but the odd row, where somebody answered twice."""
    repeating = sum(len(set(map(text_of, one))) < len(one) for one in lists)
    return 10 * repeating < len(lists)


def _may_be_labels(lists: ListColumn) -> bool:
    values = list(map(text_of, itertools.chain(*lists)))
    are_shares = any(re.fullmatch(r"0?\.\d*[1-9]\d*", value) for value in values)
    return len(set(values)) <= min(_FEW_LABELS, max(0.6 * len(values), 3)) and not are_shares
