"""A row a task, with a column of votes for each option. Who voted is not known."""

import functools
import itertools
import re
from collections import Counter
from collections.abc import Iterator

import attrs

from crowdsim.common.errors import shown
from crowdsim.labels.reading import checkboxes, column_names
from crowdsim.labels.reading.containers.size_limits import Size
from crowdsim.labels.reading.layouts import base
from crowdsim.labels.reading.layouts.base import Fit, Layout, Places, Reading, Roles
from crowdsim.labels.reading.raw_answers import ANONYMOUS, Answers
from crowdsim.labels.reading.spelling import label_key
from crowdsim.labels.reading.table import RawTable

_LEAST_ROWS, _SAMPLE_ROWS, _MOST_COLUMNS = 4, 50, 40
_OF_VOTES = ("n", "num", "number", "of", "vote", "votes", "responses", "raters", "annotators")


class Counts(Layout):
    flag, title = "counts", "vote counts"

    def readings(self, table: RawTable, stated: Roles) -> Iterator[Reading]:
        if table.known.tool or stated.worker:
            return
        roles = attrs.evolve(stated, truth=base.truth_column(table, stated)[:1])
        task = stated.task or base.row_id(table, roles.taken)
        if not stated.task and task and not table.is_unique(task[0]):
            return
        for label in _candidates(table, attrs.evolve(roles, task=task)):
            fit, merit = Fit.POSSIBLE, 0.0
            if len(label) == 1:  # A list of counts, as [0, 8, 2].
                merit = 3.0 * _add_up(table, table.by_position(label[0]))
            elif all(_is_votes(table, place) for place in label):
                merit = 3.0 if _has_total(table, label) else 0.5
                if _add_up(table, label):
                    # Among other columns of numbers, a few may add up by chance.
                    rest = set(table.filled()) - {*label, *task, *roles.taken}
                    is_alone = not any(
                        _is_votes(table, n) and not _is_total(table.names[n]) for n in rest
                    )
                    is_plain = is_alone and not set(label) & table.parents.keys()
                    fit, merit = Fit.NAMED if stated.label else Fit.SHAPED if is_plain else fit, 3.0
            yield Reading(self, fit, attrs.evolve(roles, task=task, label=label), merit)

    def read(self, table: RawTable, roles: Roles) -> Answers:
        answers, tasks = (
            self.begin(table, roles, is_anonymous=True),
            base.row_names(table, roles.task),
        )
        base.note_unread(answers, table, roles)
        places = roles.label if len(roles.label) > 1 else table.by_position(roles.label[0])
        for place in places:
            for cell in itertools.filterfalse(_is_count, table.counts(place)):
                problem = (
                    f"{shown(cell)} under {shown(table.name_of(place))} is not a number of votes"
                )
                raise table.error(problem, table.columns[place].index(cell))
        votes = [list(map(_count, table.columns[place])) for place in places]
        size = Size(cells=(cells := 3 * sum(map(sum, votes))), values=cells)
        size.check(table.origin)
        size.check_fits(table.origin)
        options = checkboxes.option_names([table.name_of(place) for place in places])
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


def _is_votes(table: RawTable, place: int) -> bool:
    return all(map(_is_count, table.sample(place, 20))) and all(map(_is_count, table.counts(place)))


def _candidates(table: RawTable, roles: Roles) -> Iterator[Places]:
    """Sets of columns that may hold the votes: the table's own, or the fields of one cell."""
    if len(roles.label) > 1:
        yield roles.label
        return
    for place in roles.label or [n for n in table.filled() if n not in roles.taken]:
        are_numbers = all(re.fullmatch(r"\[[\d, ]+\]", cell) for cell in table.sample(place))
        if are_numbers and (own := table.by_position(place)):
            yield from [[place]] * all(_is_votes(table, n) for n in own)
    fields: dict[int, list[int]] = {}
    for place in table.nested:
        fields.setdefault(table.parents[place], []).append(place)
    if roles.label:
        yield from filter(None, [fields.get(roles.label[0])])
        return
    for places in ([n for n in table.filled() if n not in roles.taken], *fields.values()):
        if len(found := _vote_columns(table, [n for n in places if _is_votes(table, n)])) > 1:
            yield found


def _vote_columns(table: RawTable, numbers: Places) -> Places:
    """If a stretch of these columns adds up to another, or to one number, just those."""
    if not table.has_header or len(numbers) > _MOST_COLUMNS:
        return numbers if _add_up(table, numbers) else ()
    options = [place for place in numbers if not _is_total(table.names[place])]
    for places, test in ((numbers, _has_total), (options, _add_up)):
        for size in range(len(places), 1, -1):
            for start in range(len(places) - size + 1):
                if test(table, places[start : start + size]):
                    return places[start : start + size]
    return [
        place
        for place in options
        if not column_names.mentions(table.names[place], column_names.PEOPLE)
    ]


def _is_total(name: str) -> bool:
    """`count` is one, but `count_oak` is not."""
    words = column_names.words(name)
    return "total" in words or (len(name) > 1 and set(words) <= {*column_names.TOTALS, *_OF_VOTES})


def _has_total(table: RawTable, places: Places) -> bool:
    """Another column gives their sum, which is not just a count of 0s and 1s."""
    sums = _sums(table, places)
    others = (n for n in table.filled() if n not in places and _is_count(table.columns[n][0]))
    return (
        len(sums) >= _LEAST_ROWS
        and any(label_key(cell) not in "01" for place in places for cell in table.counts(place))
        and any(
            _count(table.columns[n][0]) == sums[0]
            and _is_votes(table, n)
            and _sums(table, [n]) == sums
            for n in others
        )
    )


def _sums(table: RawTable, places: Places) -> list[int]:
    columns = (map(_count, table.columns[place][:_SAMPLE_ROWS]) for place in places)
    return list(map(sum, zip(*columns, strict=True)))


def _add_up(table: RawTable, places: Places) -> bool:
    """Nearly every task got the same number of votes, spread in different ways."""
    sums = Counter(_sums(table, places))
    if len(places) < 2 or sums.total() < _LEAST_ROWS:
        return False
    ((usual, rows),) = sums.most_common(1)
    spreads = set(zip(*(table.columns[place][:_SAMPLE_ROWS] for place in places), strict=True))
    are_varied = sum(len(table.counts(place)) > 1 for place in places) > 1 and len(spreads) > 2
    return usual > 1 and are_varied and 10 * rows >= 9 * sums.total()
