"""A row an answer, with a true/false column for each option."""

import itertools
import re
from collections.abc import Iterator

import attrs

from crowdsim.labels.reading import checkboxes
from crowdsim.labels.reading.cells import is_tick
from crowdsim.labels.reading.layouts import base
from crowdsim.labels.reading.layouts.base import Fit, Layout, Places, Reading, Roles
from crowdsim.labels.reading.layouts.column_guessing import discovered
from crowdsim.labels.reading.layouts.long import add_rows
from crowdsim.labels.reading.raw_answers import Answers
from crowdsim.labels.reading.table import RawTable

_MOST_QUESTIONS = 5


class OneHot(Layout):
    flag, title = "one-hot", "one-hot table"

    def readings(self, table: RawTable, stated: Roles) -> Iterator[Reading]:
        if table.known.tool and not stated.label:
            return
        tasks = base.task_columns(table, stated)
        for task, worker in itertools.product(tasks, base.worker_columns(table, stated)):
            roles = attrs.evolve(stated, task=task, worker=worker)
            roles = attrs.evolve(roles, truth=base.truth_column(table, roles)[:1])
            for label in [stated.label] if stated.label else _families(table, roles):
                fit = Fit.POSSIBLE
                if _is_exclusive(table, label):
                    fit = Fit.PROVEN if stated.label else Fit.SHAPED
                if len(label) > 1:
                    yield Reading(self, fit, attrs.evolve(roles, label=label), merit=2.0)

    def guesses(self, table: RawTable, stated: Roles) -> Iterator[Reading]:
        for label in [stated.label] if len(stated.label) > 1 else _families(table, stated):
            bonus = 0.3 if _is_exclusive(table, label) else -1.8
            for merit, roles in discovered(table, attrs.evolve(stated, label=label))[:2]:
                truth = base.truth_column(table, attrs.evolve(roles, truth=stated.truth))[:1]
                yield Reading(self, Fit.POSSIBLE, attrs.evolve(roles, truth=truth), merit + bonus)

    def swapped(self, reading: Reading) -> Reading | None:
        return reading.with_ids_swapped()

    def read(self, table: RawTable, roles: Roles) -> Answers:
        answers = self.begin(table, roles)
        for place in roles.label:
            # A form may put the option's own value in the cell, which is the same all the way down.
            if len({value.casefold() for value in table.counts(place) if not is_tick(value)}) > 1:
                raise table.error(f"{table.name_of(place)!r} holds more than true and false")
        options = checkboxes.option_names([table.name_of(place) for place in roles.label])
        labels = checkboxes.ticked(options, [table.columns[place] for place in roles.label])
        truths = table.columns[roles.truth[0]] if roles.truth else None
        add_rows(answers, table, roles, {"": (labels, truths)})
        return answers


def _is_ticks(table: RawTable, place: int) -> bool:
    return all(map(is_tick, table.sample(place, 20))) and all(map(is_tick, table.counts(place)))


def _families(table: RawTable, roles: Roles) -> list[list[int]]:
    """The true/false columns that may be one question's options."""
    columns = [
        n for n in (*table.filled(), *table.nested) if n not in roles.taken and table.names[n]
    ]
    found = [place for place in columns if table.sample(place, 1) and _is_ticks(table, place)]
    by_question: dict[str, list[int]] = {}
    for place in found:
        question = re.split(r"[.:]+(?=[^.:]*$)", table.names[place])
        by_question.setdefault(question[0] if len(question) > 1 else "", []).append(place)
    if len(by_question.get("", ())) > 1 and not _is_exclusive(table, by_question[""]):
        # Where some are true/false and some 0/1, they are not one question's.
        loose = by_question.pop("")
        digits = [place for place in loose if table.sample(place, 1)[0][0].isdigit()]
        by_question[""] = max(digits, [place for place in loose if place not in digits], key=len)
    return [own for own in by_question.values() if len(own) > 1][:_MOST_QUESTIONS]


def _is_exclusive(table: RawTable, places: Places) -> bool:
    are_ticks = all(_is_ticks(table, place) for place in places)
    return are_ticks and checkboxes.are_exclusive([table.columns[place] for place in places])
