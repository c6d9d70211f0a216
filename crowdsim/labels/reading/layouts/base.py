"""What layouts share: the terms in which they say how they would read a table."""

import enum
from collections.abc import Iterator, Sequence
from typing import ClassVar

import attrs

from crowdsim.common.errors import listed
from crowdsim.labels.reading import column_names
from crowdsim.labels.reading.cells import unpacked
from crowdsim.labels.reading.raw_answers import Answers
from crowdsim.labels.reading.table import RawTable

Places = Sequence[int]


class Fit(enum.IntEnum):
    #: Worth offering, and never taken without asking.
    POSSIBLE = 0
    #: The values have this layout's shape.
    SHAPED = 1
    #: The columns' names, or the user, say so.
    NAMED = 2
    #: The names and the values both do.
    PROVEN = 3


@attrs.frozen(kw_only=True)
class Roles:
    """Columns by their places. An empty role is one that is not known, or not there."""

    task: Places = ()
    worker: Places = ()
    label: Places = ()
    truth: Places = ()
    #: The user says that no column tells workers apart.
    anonymous: bool = False

    @property
    def taken(self) -> set[int]:
        return {*self.task, *self.worker, *self.label, *self.truth}


@attrs.frozen
class Reading:
    layout: "Layout"
    fit: Fit
    roles: Roles
    #: Orders the readings that are only possible: about 1 for each good sign, such as a name.
    merit: float = 0.0

    def with_ids_swapped(self) -> "Reading":
        roles = attrs.evolve(self.roles, task=self.roles.worker, worker=self.roles.task)
        return attrs.evolve(self, roles=roles)


class Layout:
    """One way in which a table may hold answers. It knows nothing of the others."""

    #: What `--layout` calls it, and what the user is told that the file is.
    flag: ClassVar[str]
    title: ClassVar[str]
    #: It has a cell for each task and worker, so something may stand for "no answer".
    has_gaps: ClassVar[bool] = False

    def answers_to(self, flag: str) -> bool:
        return flag == self.flag

    def readings(self, table: RawTable, stated: Roles) -> Iterator[Reading]:
        """The ways in which the table fits, that can be seen at a glance."""
        raise NotImplementedError

    def guesses(self, table: RawTable, stated: Roles) -> Iterator[Reading]:
        """Further ways, which take a search to find."""
        return iter(())

    def swapped(self, reading: Reading) -> Reading | None:
        """The same cells, with tasks and workers changing places."""
        return None

    def read(self, table: RawTable, roles: Roles) -> Answers:
        raise NotImplementedError

    def begin(self, table: RawTable, roles: Roles, *, is_anonymous: bool = False) -> Answers:
        columns = {
            role: _described(table, getattr(roles, role))
            for role in ("task", "worker", "label", "truth")
            if getattr(roles, role) and table.has_header
        }
        answers = Answers(table.known.tool or self.title, columns, is_anonymous or roles.anonymous)
        answers.left_out.update(table.left_out)
        answers.notes.extend(table.notes)
        return answers


def _described(table: RawTable, places: Places) -> str:
    shown = [table.name_of(place) for place in places]
    return ", ".join(shown if len(shown) <= 12 else [*shown[:3], f"... {shown[-1]}"])


def truth_column(table: RawTable, stated: Roles) -> Places:
    return stated.truth or [n for n in table.present(column_names.TRUTHS) if n not in stated.taken]


def worker_columns(table: RawTable, stated: Roles) -> list[Places]:
    """For a row an answer: the columns that plainly name its worker."""
    if stated.worker or stated.anonymous:
        return [stated.worker]
    if table.known.worker is not None:
        return [[table.known.worker]]
    return _usual(table, column_names.WORKERS, stated)


def task_columns(table: RawTable, stated: Roles) -> list[Places]:
    if stated.task or set(table.known.task) - stated.taken:
        return [stated.task or table.known.task]
    return _usual(table, column_names.TASKS, stated) or _usual(table, ["id"], stated)


def _usual(table: RawTable, keys: Sequence[str], stated: Roles) -> list[Places]:
    free = [place for place in table.present(keys) if place not in stated.taken]
    places = [place for place in free if table.keys[place] in keys[:2]] or free
    # Of `task` and `task_id`, the id is the safer.
    if len({table.keys[place].removesuffix("id") for place in places}) == 1:
        places = table.present([table.keys[places[0]]])
    return [[place] for place in places]


def row_id(table: RawTable, others: set[int]) -> Places:
    """For a row a task: the column that tells rows apart, if any does."""
    free = [n for n in table.filled() if n not in others and not holds_records(table, [n])]
    if table.is_keyed:
        return [0]
    unique = [place for place in free if table.is_unique(place) and len(table) > 2]
    if named := [place for place in table.present((*column_names.TASKS, "id")) if place in free]:
        return [next(filter(table.is_unique, named), named[0])]
    if not table.has_header:
        return unique[:1] if unique[:1] == free[:1] else []
    return sorted(unique, key=lambda place: not column_names.is_id(table.names[place]))[:1]


def finer_tasks(table: RawTable, roles: Roles) -> Iterator[Places]:
    """The task's columns with one more, such that fewer rows repeat a task and a worker."""
    own = [*roles.task, *roles.worker]
    apart = len(set(table.joined(own))) if own else len(table)
    for place in table.filled() if apart < len(table) else ():
        # A time or a row's number parts everything, and says nothing of the task.
        is_shared = place not in roles.taken and 2 * len(table.counts(place)) <= len(table)
        if is_shared and 2 * len(set(table.joined([*own, place]))) > len(table) + apart:
            yield [*roles.task, place]


def note_unread(answers: Answers, table: RawTable, roles: Roles) -> None:
    unread = [n for n in table.filled() if n not in roles.taken and (n or table.names[n])]
    unread = [place for place in unread if place not in table.parents.values()]
    if unread:
        answers.notes.append(f"columns that are not read: {listed(map(table.name_of, unread), 8)}")


def holds_lists(table: RawTable, places: Places) -> bool:
    return any(isinstance(unpacked(cell), list) for n in places for cell in table.sample(n, 50))


def holds_records(table: RawTable, places: Places) -> bool:
    return any(cell.endswith(("}", "}]")) for place in places for cell in table.sample(place, 20))


def row_names(table: RawTable, places: Places) -> Sequence[str]:
    return table.joined(places) if places else list(map(str, table.numbers))


def add_truths(answers: Answers, table: RawTable, tasks: Sequence[str], truth: Places) -> None:
    for place in truth:
        answers.truths += [
            pair for pair in zip(tasks, table.columns[place], strict=True) if all(pair)
        ]
