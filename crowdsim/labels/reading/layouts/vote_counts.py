"""The layout of vote counts: a row for each task, and a column of votes for each option."""

import functools
import itertools
import re
from collections import Counter
from collections.abc import Iterator

import attrs

from crowdsim.common.errors import quoted
from crowdsim.labels.reading import checkboxes, column_names
from crowdsim.labels.reading.containers.size_limits import check_answer_count
from crowdsim.labels.reading.layouts import base
from crowdsim.labels.reading.layouts.base import (
    ColumnIndices,
    Layout,
    LayoutMatch,
    MatchStrength,
    Roles,
)
from crowdsim.labels.reading.raw_answers import ANONYMOUS, RawAnswers
from crowdsim.labels.reading.spelling import label_key
from crowdsim.labels.reading.table import RawTable

_LEAST_ROWS, _SAMPLE_ROWS, _MOST_COLUMNS = 4, 50, 40
_OF_VOTES = ("n", "num", "number", "of", "vote", "votes", "responses", "raters", "annotators")


class CountsLayout(Layout):
    """Each cell says how many workers chose an option. Who they were is not known."""

    flag, title = "counts", "vote counts"

    def matches(self, table: RawTable, stated: Roles) -> Iterator[LayoutMatch]:
        if table.hints.tool or stated.worker:
            return
        roles = attrs.evolve(stated, truth=base.truth_column(table, stated)[:1])
        task = stated.task or base.row_id(table, roles.taken)
        if not stated.task and task and not table.is_unique(task[0]):
            return
        for label in _candidates(table, attrs.evolve(roles, task=task)):
            strength, merit = MatchStrength.POSSIBLE, 0.0
            if len(label) == 1:  # A list of counts, as [0, 8, 2].
                merit = 3.0 * _has_constant_sum(table, table.by_position(label[0]))
            elif all(_is_votes(table, index) for index in label):
                merit = 3.0 if _has_total(table, label) else 0.5
                if _has_constant_sum(table, label):
                    # Among other columns of numbers, a few may add up by chance.
                    rest = set(table.filled()) - {*label, *task, *roles.taken}
                    is_alone = not any(
                        _is_votes(table, n) and not _is_total(table.names[n]) for n in rest
                    )
                    is_plain = is_alone and not set(label) & table.parents.keys()
                    strength, merit = (
                        MatchStrength.NAMED
                        if stated.label
                        else MatchStrength.SHAPED
                        if is_plain
                        else strength,
                        3.0,
                    )
            yield LayoutMatch(self, strength, attrs.evolve(roles, task=task, label=label), merit)

    def read(self, table: RawTable, roles: Roles) -> RawAnswers:
        answers = self.new_answers(table, roles, is_anonymous=True)
        tasks = base.row_names(table, roles.task)
        base.note_unread(answers, table, roles)
        indices = roles.label if len(roles.label) > 1 else table.by_position(roles.label[0])
        for index in indices:
            for cell in itertools.filterfalse(_is_count, table.counts(index)):
                problem = (
                    f"{quoted(cell)} under {quoted(table.name_of(index))} is not a number of votes"
                )
                raise table.error(problem, table.columns[index].index(cell))
        votes = [list(map(_count, table.columns[index])) for index in indices]
        check_answer_count(table.origin, sum(map(sum, votes)))
        options = checkboxes.option_names([table.name_of(index) for index in indices])
        for task, *counts in zip(tasks, *votes, strict=True):
            if not (task and any(counts)):
                answers.left_out["no label" if task else "no task"] += 1
            for option, count in zip(options, counts if task else (), strict=False):
                answers.given += [(task, ANONYMOUS, option, float("nan"))] * count
        base.add_truths(answers, table, tasks, roles.truth)
        return answers


def _is_count(cell: str) -> bool:
    return bool(re.fullmatch(r"[0-9]{1,9}", label_key(cell)))


@functools.lru_cache(maxsize=1000)
def _count(cell: str) -> int:
    return int(label_key(cell)) if cell else 0


def _is_votes(table: RawTable, index: int) -> bool:
    return table.holds_only(index, _is_count)


def _candidates(table: RawTable, roles: Roles) -> Iterator[ColumnIndices]:
    """Sets of columns that may hold the votes: the table's own, or the fields of one cell."""
    if len(roles.label) > 1:
        yield roles.label
        return
    for index in roles.label or [n for n in table.filled() if n not in roles.taken]:
        are_numbers = all(re.fullmatch(r"\[[\d, ]+\]", cell) for cell in table.sample(index))
        if are_numbers and (positions := table.by_position(index)):
            yield from [[index]] * all(_is_votes(table, n) for n in positions)
    fields: dict[int, list[int]] = {}
    for index in table.nested:
        fields.setdefault(table.parents[index], []).append(index)
    if roles.label:
        yield from filter(None, [fields.get(roles.label[0])])
        return
    for indices in ([n for n in table.filled() if n not in roles.taken], *fields.values()):
        if len(votes := _vote_columns(table, [n for n in indices if _is_votes(table, n)])) > 1:
            yield votes


def _vote_columns(table: RawTable, numbers: ColumnIndices) -> ColumnIndices:
    """The columns of votes: if some neighbours add up to a column or a constant, just those."""
    if not table.has_header or len(numbers) > _MOST_COLUMNS:
        return numbers if _has_constant_sum(table, numbers) else ()
    options = [index for index in numbers if not _is_total(table.names[index])]
    for indices, test in ((numbers, _has_total), (options, _has_constant_sum)):
        for size in range(len(indices), 1, -1):
            for start in range(len(indices) - size + 1):
                if test(table, indices[start : start + size]):
                    return indices[start : start + size]
    return [
        index
        for index in options
        if not column_names.mentions(table.names[index], column_names.PEOPLE)
    ]


def _is_total(name: str) -> bool:
    """Whether a name is that of a total. `count` is one, but `count_oak` is not."""
    words = column_names.words(name)
    return "total" in words or (len(name) > 1 and set(words) <= {*column_names.TOTALS, *_OF_VOTES})


def _has_total(table: RawTable, indices: ColumnIndices) -> bool:
    """Whether another column gives these columns' sum, which is not just a count of 0s and 1s."""
    sums = _sums(table, indices)
    others = (n for n in table.filled() if n not in indices and _is_count(table.columns[n][0]))
    return (
        len(sums) >= _LEAST_ROWS
        and any(label_key(cell) not in "01" for index in indices for cell in table.counts(index))
        and any(
            _count(table.columns[n][0]) == sums[0]
            and _is_votes(table, n)
            and _sums(table, [n]) == sums
            for n in others
        )
    )


def _sums(table: RawTable, indices: ColumnIndices) -> list[int]:
    columns = (map(_count, table.columns[index][:_SAMPLE_ROWS]) for index in indices)
    return list(map(sum, zip(*columns, strict=True)))


def _has_constant_sum(table: RawTable, indices: ColumnIndices) -> bool:
    """Whether nearly every task got the same number of votes, spread in different ways."""
    sums = Counter(_sums(table, indices))
    if len(indices) < 2 or sums.total() < _LEAST_ROWS:
        return False
    ((usual, rows),) = sums.most_common(1)
    spreads = set(zip(*(table.columns[index][:_SAMPLE_ROWS] for index in indices), strict=True))
    are_varied = sum(len(table.counts(index)) > 1 for index in indices) > 1 and len(spreads) > 2
    return usual > 1 and are_varied and 10 * rows >= 9 * sums.total()
