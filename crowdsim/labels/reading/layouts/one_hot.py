"""The one-hot layout, which has a row for each answer and a true/false column for each option."""

import itertools
import re
from collections.abc import Iterator

import attrs

from crowdsim.labels.reading import checkboxes
from crowdsim.labels.reading.cells import is_tick
from crowdsim.labels.reading.layouts import base
from crowdsim.labels.reading.layouts.base import (
    ColumnIndices,
    Layout,
    LayoutMatch,
    MatchStrength,
    Roles,
)
from crowdsim.labels.reading.layouts.column_guessing import guessed_roles
from crowdsim.labels.reading.layouts.long import add_rows
from crowdsim.labels.reading.raw_answers import RawAnswers
from crowdsim.labels.reading.table import RawTable

_MOST_QUESTIONS = 5


class OneHotLayout(Layout):
    """Each row has a task and a worker, and its label is the column that is ticked."""

    flag, title = "one-hot", "one-hot table"

    def matches(self, table: RawTable, stated: Roles) -> Iterator[LayoutMatch]:
        if table.hints.tool and not stated.label:
            return
        tasks = base.task_columns(table, stated)
        for task, worker in itertools.product(tasks, base.worker_columns(table, stated)):
            roles = attrs.evolve(stated, task=task, worker=worker)
            roles = attrs.evolve(roles, truth=base.truth_column(table, roles)[:1])
            for label in [stated.label] if stated.label else _option_groups(table, roles):
                strength = MatchStrength.POSSIBLE
                if _is_exclusive(table, label):
                    strength = MatchStrength.PROVEN if stated.label else MatchStrength.SHAPED
                if len(label) > 1:
                    yield LayoutMatch(self, strength, attrs.evolve(roles, label=label), merit=2.0)

    def guesses(self, table: RawTable, stated: Roles) -> Iterator[LayoutMatch]:
        for label in [stated.label] if len(stated.label) > 1 else _option_groups(table, stated):
            bonus = 0.3 if _is_exclusive(table, label) else -1.8
            for merit, roles in guessed_roles(table, attrs.evolve(stated, label=label))[:2]:
                truth = base.truth_column(table, attrs.evolve(roles, truth=stated.truth))[:1]
                yield LayoutMatch(
                    self, MatchStrength.POSSIBLE, attrs.evolve(roles, truth=truth), merit + bonus
                )

    def swapped(self, match: LayoutMatch) -> LayoutMatch | None:
        return match.with_ids_swapped()

    def read(self, table: RawTable, roles: Roles) -> RawAnswers:
        answers = self.new_answers(table, roles)
        for index in roles.label:
            # A form may put the option's own value in the cell, which is the same all the way down.
            if len({value.casefold() for value in table.counts(index) if not is_tick(value)}) > 1:
                raise table.error(f"{table.name_of(index)!r} holds more than true and false")
        options = checkboxes.option_names([table.name_of(index) for index in roles.label])
        labels = checkboxes.ticked(options, [table.columns[index] for index in roles.label])
        truths = table.columns[roles.truth[0]] if roles.truth else None
        add_rows(answers, table, roles, {"": (labels, truths)})
        return answers


def _option_groups(table: RawTable, roles: Roles) -> list[list[int]]:
    """The groups of true/false columns that may each be one question's options."""
    columns = [
        n for n in (*table.filled(), *table.nested) if n not in roles.taken and table.names[n]
    ]
    ticks = [
        index for index in columns if table.sample(index, 1) and table.holds_only(index, is_tick)
    ]
    by_question: dict[str, list[int]] = {}
    for index in ticks:
        question = re.split(r"[.:]+(?=[^.:]*$)", table.names[index])
        by_question.setdefault(question[0] if len(question) > 1 else "", []).append(index)
    if len(by_question.get("", ())) > 1 and not _is_exclusive(table, by_question[""]):
        # Where some are true/false and some 0/1, they are not one question's.
        loose = by_question.pop("")
        digits = [index for index in loose if table.sample(index, 1)[0][0].isdigit()]
        by_question[""] = max(digits, [index for index in loose if index not in digits], key=len)
    return [group for group in by_question.values() if len(group) > 1][:_MOST_QUESTIONS]


def _is_exclusive(table: RawTable, indices: ColumnIndices) -> bool:
    are_ticks = all(table.holds_only(index, is_tick) for index in indices)
    return are_ticks and checkboxes.are_exclusive([table.columns[index] for index in indices])
