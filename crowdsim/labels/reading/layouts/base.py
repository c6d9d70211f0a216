"""The base class of the layouts, and the ways of finding columns that they share."""

import enum
from collections.abc import Iterator, Sequence
from typing import ClassVar

import attrs

from crowdsim.common.errors import quoted_list
from crowdsim.labels.reading import column_names
from crowdsim.labels.reading.cells import unpacked
from crowdsim.labels.reading.raw_answers import RawAnswers
from crowdsim.labels.reading.table import RawTable

#: Columns of a table, by their index.
ColumnIndices = Sequence[int]


class MatchStrength(enum.IntEnum):
    """How strong the evidence is that a table has a layout."""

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
    """Which columns hold what, by index. An empty role is not known, or not there."""

    task: ColumnIndices = ()
    worker: ColumnIndices = ()
    label: ColumnIndices = ()
    truth: ColumnIndices = ()
    #: The user says that no column tells workers apart.
    anonymous: bool = False

    @property
    def taken(self) -> set[int]:
        """The columns that have a role."""
        return {*self.task, *self.worker, *self.label, *self.truth}


@attrs.frozen
class LayoutMatch:
    """One way to read a table: a layout, and the role of each column in it."""

    layout: "Layout"
    strength: MatchStrength
    roles: Roles
    #: Ranks the matches that are only POSSIBLE: about 1 for each good sign, such as a name.
    merit: float = 0.0

    def with_ids_swapped(self) -> "LayoutMatch":
        roles = attrs.evolve(self.roles, task=self.roles.worker, worker=self.roles.task)
        return attrs.evolve(self, roles=roles)


class Layout:
    """One way in which a table may hold answers. It knows nothing of the others."""

    #: What `--layout` calls it, and what the user is told that the file is.
    flag: ClassVar[str]
    title: ClassVar[str]
    #: It has a cell for each task and worker, so something may stand for "no answer".
    has_gaps: ClassVar[bool] = False

    def is_selected_by(self, flag: str) -> bool:
        """Whether this layout is considered when the user passes `--layout` with that value."""
        return flag == self.flag

    def matches(self, table: RawTable, stated: Roles) -> Iterator[LayoutMatch]:
        """The ways in which the table matches that are quick to find. `stated` is from the user."""
        raise NotImplementedError

    def guesses(self, table: RawTable, stated: Roles) -> Iterator[LayoutMatch]:
        """Further ways in which it may match, which take a search to find."""
        return iter(())

    def swapped(self, match: LayoutMatch) -> LayoutMatch | None:
        """The match for the same cells with tasks and workers exchanged, if there is one."""
        return None

    def read(self, table: RawTable, roles: Roles) -> RawAnswers:
        raise NotImplementedError

    def new_answers(
        self, table: RawTable, roles: Roles, *, is_anonymous: bool = False
    ) -> RawAnswers:
        """Empty answers for `read` to fill, with the table's notes and the columns' names."""
        columns = {
            role: _described(table, getattr(roles, role))
            for role in ("task", "worker", "label", "truth")
            if getattr(roles, role) and table.has_header
        }
        answers = RawAnswers(
            table.hints.tool or self.title, columns, is_anonymous or roles.anonymous
        )
        answers.left_out.update(table.left_out)
        answers.notes.extend(table.notes)
        return answers


def _described(table: RawTable, indices: ColumnIndices) -> str:
    shown = [table.name_of(index) for index in indices]
    return ", ".join(shown if len(shown) <= 12 else [*shown[:3], f"... {shown[-1]}"])


def truth_column(table: RawTable, stated: Roles) -> ColumnIndices:
    """The column of truths that the user named, or else those with a usual name for one."""
    return stated.truth or [n for n in table.present(column_names.TRUTHS) if n not in stated.taken]


def worker_columns(table: RawTable, stated: Roles) -> list[ColumnIndices]:
    """The columns that plainly name the worker, in a table with a row for each answer."""
    if stated.worker or stated.anonymous:
        return [stated.worker]
    if table.hints.worker is not None:
        return [[table.hints.worker]]
    return _with_usual_name(table, column_names.WORKERS, stated)


def task_columns(table: RawTable, stated: Roles) -> list[ColumnIndices]:
    """The columns that plainly name the task, in a table with a row for each answer."""
    if stated.task or set(table.hints.task) - stated.taken:
        return [stated.task or table.hints.task]
    return _with_usual_name(table, column_names.TASKS, stated) or _with_usual_name(
        table, ["id"], stated
    )


def _with_usual_name(table: RawTable, keys: Sequence[str], stated: Roles) -> list[ColumnIndices]:
    free = [index for index in table.present(keys) if index not in stated.taken]
    indices = [index for index in free if table.keys[index] in keys[:2]] or free
    # Of `task` and `task_id`, the id is the safer.
    if len({table.keys[index].removesuffix("id") for index in indices}) == 1:
        indices = table.present([table.keys[indices[0]]])
    return [[index] for index in indices]


def row_id(table: RawTable, others: set[int]) -> ColumnIndices:
    """The column that tells rows apart, if any does, in a table with a row for each task."""
    free = [n for n in table.filled() if n not in others and not holds_records(table, [n])]
    if table.is_keyed:
        return [0]
    unique = [index for index in free if table.is_unique(index) and len(table) > 2]
    if named := [index for index in table.present((*column_names.TASKS, "id")) if index in free]:
        return [next(filter(table.is_unique, named), named[0])]
    if not table.has_header:
        return unique[:1] if unique[:1] == free[:1] else []
    return sorted(unique, key=lambda index: not column_names.is_id(table.names[index]))[:1]


def finer_tasks(table: RawTable, roles: Roles) -> Iterator[ColumnIndices]:
    """The task's columns with one more, such that fewer rows repeat a task and a worker."""
    ids = [*roles.task, *roles.worker]
    distinct = len(set(table.joined(ids))) if ids else len(table)
    for index in table.filled() if distinct < len(table) else ():
        # A time or a row's number parts everything, and says nothing of the task.
        is_shared = index not in roles.taken and 2 * len(table.counts(index)) <= len(table)
        if is_shared and 2 * len(set(table.joined([*ids, index]))) > len(table) + distinct:
            yield [*roles.task, index]


def note_unread(answers: RawAnswers, table: RawTable, roles: Roles) -> None:
    """Add a note that lists the columns which have no role."""
    unread = [n for n in table.filled() if n not in roles.taken and (n or table.names[n])]
    unread = [index for index in unread if index not in table.parents.values()]
    if unread:
        answers.notes.append(
            f"columns that are not read: {quoted_list(map(table.name_of, unread), 8)}"
        )


def holds_lists(table: RawTable, indices: ColumnIndices) -> bool:
    return any(isinstance(unpacked(cell), list) for n in indices for cell in table.sample(n, 50))


def holds_records(table: RawTable, indices: ColumnIndices) -> bool:
    return any(cell.endswith(("}", "}]")) for index in indices for cell in table.sample(index, 20))


def row_names(table: RawTable, indices: ColumnIndices) -> Sequence[str]:
    """Each row's id from these columns, or its number if there are none."""
    return table.joined(indices) if indices else list(map(str, table.numbers))


def add_truths(
    answers: RawAnswers, table: RawTable, tasks: Sequence[str], truth: ColumnIndices
) -> None:
    for index in truth:
        answers.truths += [
            pair for pair in zip(tasks, table.columns[index], strict=True) if all(pair)
        ]
