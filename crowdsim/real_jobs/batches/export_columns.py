"""Finding an export's task and label columns, with what only the job knows.

That is which column is the batch's `task`, which columns merely repeat the batch, and what the
labels are.
"""

import re

import attrs

from crowdsim.common.errors import quoted
from crowdsim.common.text import from_csv_cell
from crowdsim.labels.reading import column_names, tool_exports
from crowdsim.labels.reading.layout_choice import TableWithRoles
from crowdsim.labels.reading.layouts.base import Roles, worker_columns
from crowdsim.labels.reading.read_options import ParsedReadOptions
from crowdsim.labels.reading.table import RawTable
from crowdsim.real_jobs.batches.batch_columns import (
    ANSWERS_WANTED,
    BATCH_COLUMNS,
    TASK,
    TASK_KEY,
    item_column_positions,
)
from crowdsim.real_jobs.batches.task_matching import RepeatedColumn, TaskMatcher
from crowdsim.real_jobs.journal.job_state import JobState
from crowdsim.real_jobs.name_lookup import NameLookup

#: Columns with the platform's own id for each answer.
RECEIPT_COLUMNS = ("assignmentid", "assignmentassignmentid", "annotationid")

#: Columns that neither hold answers nor name a worker whom the reader might have missed.
METADATA_COLUMNS = ("confidence", "crowd", "model", "price", "seconds")

#: What an export may call columns of its own, whatever the items' columns are called.
_EXPORTS_OWN = (
    *METADATA_COLUMNS, *RECEIPT_COLUMNS, *column_names.STATUS_COLUMNS, "id", "agreement",
    "createdat", "updatedat", "leadtime", "date", "time", "timestamp", "duration",
)  # fmt: skip

#: Columns that may hold either an item's text or a worker's comment.
_FREE_TEXT = (
    "comment", "comments", "note", "notes", "remark", "remarks", "reason", "source", "name",
    "title", "description",
)  # fmt: skip

_ROWS_COMPARED = 2000


class ExportColumnFinder:
    """Finds the columns of tasks and labels, and blanks those that repeat the batch."""

    def __init__(
        self, job: JobState, options: ParsedReadOptions, matcher: TaskMatcher, labels: NameLookup
    ) -> None:
        self._job, self._options, self._matcher = job, options, matcher
        self.tasks, self.labels = matcher.names, labels
        columns = item_column_positions(job, BATCH_COLUMNS)
        self._item_columns = {
            column_names.key(name): position for name, position in columns.items()
        }

    def with_roles(self, table: RawTable, stated: Roles) -> TableWithRoles:
        """The view, with the task and label columns filled in from what the job knows."""
        if not (task := stated.task or self._task_column(table, stated)):
            return table, stated
        stated = attrs.evolve(stated, task=task)
        repeated = self._repeated_columns(table, stated) if len(task) == 1 else {}
        if len(task) == 1:
            key_positions = columns_called(table, TASK_KEY)
            keys = table.columns[key_positions[0]] if key_positions else ()
            columns = list(table.columns)
            columns[task[0]] = self._matcher.tasks(
                columns[task[0]], keys, list(repeated.values()), table.error
            )
            table = attrs.evolve(table, columns=columns)
        table = self._without_repeated(table, stated, set(repeated))
        return table, attrs.evolve(stated, label=stated.label or self._label_column(table, stated))

    def _repeated_columns(self, table: RawTable, stated: Roles) -> dict[int, RepeatedColumn]:
        """By position: the columns that can only be the items' own, repeated from the batch."""
        inputs = _input_columns(table)
        prefixes = {_prefix(table.names[stated.task[0]]), *map(_prefix, inputs)}
        taken, repeated = stated.taken.union(*worker_columns(table, stated)), {}
        for key, item_position in self._item_columns.items():
            for prefix in sorted(prefixes):
                for position in columns_called(table, key, prefix):
                    if position in taken:
                        continue
                    name, cells = table.names[position], table.columns[position]
                    is_sure = prefix or cells == table.columns[stated.task[0]]
                    if is_sure or not self._may_be_about_answer(table, stated, position):
                        repeated[position] = RepeatedColumn(name, cells, item_position)
        sent_out = {*map(column_names.key, (*BATCH_COLUMNS, TASK_KEY)), *self._item_columns}
        foreign = [
            name
            for name in inputs
            if column_names.key(name.removeprefix(_prefix(name))) not in sent_out
        ]
        id_position = self._job.settings.id_position
        if foreign and {column.position for column in repeated.values()} <= {id_position}:
            table.notes.append(
                f"its column {quoted(foreign[0])} was in no batch, and it has none of the items' "
                "own. If it is another job's export, `crowdsim job undo` takes it back"
            )
        return repeated

    def _may_be_about_answer(self, table: RawTable, stated: Roles, position: int) -> bool:
        """Whether a column with the name of an item's column may say something of the answer."""
        pairs = set(zip(table.columns[stated.task[0]], table.columns[position], strict=True))
        varies = len(pairs) >= 1.5 * len(set(table.columns[stated.task[0]]))
        is_typed_in = varies and not self._job.has_ids_at_risk
        has_labels = _share_known(table, position, self.labels) >= 0.5
        key = column_names.key(table.names[position])
        # An item's text is in every row, and is different for each task.
        is_remark = key in _FREE_TEXT and 2 * len(table.counts(position)) <= len(pairs)
        return is_typed_in or has_labels or is_remark or key in (*_EXPORTS_OWN, "label")

    def _task_column(self, table: RawTable, stated: Roles) -> list[int]:
        """The batch's `task` column, under any prefix; failing that, the items' ids."""
        for name in (TASK, self._job.settings.id, TASK_KEY):
            positions = [
                position for position in columns_called(table, name) if position not in stated.taken
            ]
            shares = {position: _share_known(table, position, self.tasks) for position in positions}
            if positions and (name in (TASK, TASK_KEY) or max(shares.values())):
                return [max(positions, key=shares.__getitem__)]
        return []

    def _without_repeated(self, table: RawTable, stated: Roles, repeated: set[int]) -> RawTable:
        """Blank the columns that repeat the batch, lest an item's `label` pass for an answer."""
        tasks, wanted_columns = table.joined(stated.task), columns_called(table, ANSWERS_WANTED)
        repeated = {*repeated, *wanted_columns, *columns_called(table, TASK_KEY)}
        matched = ((row, self.tasks.find(task)) for row, task in enumerate(tasks[:_ROWS_COMPARED]))
        items = {row: self._job.cells(task) for row, task in matched if task}
        # Workers may well agree with an item's own label, so that alone shows nothing.
        may_repeat_labels = bool(wanted_columns or table.hints.tool)
        for key, item_position in self._item_columns.items() if items else ():
            for position in columns_called(table, key):
                is_answer = table.names[position].casefold().startswith(table.hints.prefix or "\0")
                is_same = all(
                    from_csv_cell(table.columns[position][row]) == parts[item_position]
                    for row, parts in items.items()
                )
                is_label = (
                    table.keys[position : position + 1] == [key] and key in column_names.LABELS
                )
                if is_same and not is_answer and (may_repeat_labels or not is_label):
                    repeated.add(position)
        repeated -= {*stated.taken, table.hints.worker}
        questions = [parts for parts in table.hints.questions if repeated.isdisjoint(parts)]
        blank = [""] * len(table)
        table = attrs.evolve(
            table,
            names=["" if n in repeated else name for n, name in enumerate(table.names)],
            columns=[blank if n in repeated else cells for n, cells in enumerate(table.columns)],
            hints=attrs.evolve(table.hints, questions=questions),
        )
        # An item's own `status` does not say whether an answer was rejected.
        return table if table.hints.tool else tool_exports.with_generic_hints(table)

    def _label_column(self, table: RawTable, stated: Roles) -> list[int]:
        """The column that holds the job's labels, or one for each worker; none if unclear."""
        if self._options.layout not in (None, "long"):
            return []
        taken = stated.taken.union(*worker_columns(table, stated))
        usual = [question[0] for question in table.hints.questions if len(question) == 1]
        usual = [
            position
            for position in usual or table.present(column_names.LABELS)
            if position not in taken
        ]
        rest = [
            position
            for position in (() if table.hints.prefix else table.filled())
            if position not in taken and _may_be_answers(table, position)
        ]
        for positions in (usual, rest):
            fitting = [
                position
                for position in positions
                if _share_known(table, position, self.labels) >= 0.5
            ]
            if len(fitting) > 1 and not worker_columns(table, stated):
                return fitting  # A column for each worker.
            if fitting or len(positions) == len(usual) == 1:
                return fitting if len(fitting) == 1 else positions * (len(positions) == 1)
        return []


def _prefix(name: str) -> str:
    """The prefix of a column's name, such as the `Input.` of `Input.task`."""
    match = re.match(r".*[.:/]|(?i:(input|data|meta)[_ -])", name)
    return match[0] if match else ""


def _input_columns(table: RawTable) -> list[str]:
    """The names of the columns that a platform marks as what it was given."""
    return [name for name in table.names if re.match("(?i)input[.:]", name)]


def columns_called(table: RawTable, name: str, prefix: str | None = None) -> list[int]:
    """The columns of that name under the prefix. By default under any, such as `INPUT:`."""

    def is_so_called(position: int) -> bool:
        full_name = table.names[position]
        cuts = re.finditer(r"^|[.:/]|(?i:^(input|data|meta)[_ -])", full_name)
        tails = (full_name[cut.end() :] for cut in cuts if prefix in (None, full_name[: cut.end()]))
        return column_names.key(name) in map(column_names.key, tails)

    positions = list(filter(is_so_called, range(len(table.names))))
    return positions or list(filter(is_so_called, table.nested))


def _may_be_answers(table: RawTable, position: int) -> bool:
    """Whether a column's name allows it to hold a worker's answers."""
    name = table.names[position]
    is_bookkeeping = (
        name.startswith("_") or column_names.is_id(name) or table.keys[position] in METADATA_COLUMNS
    )
    return not (is_bookkeeping or column_names.is_no_person(name))


def _share_known(table: RawTable, position: int, known: NameLookup) -> float:
    """The share of a column's values that may stand for a known name."""
    sample = table.sample(position)
    return sum(map(known.may_mean, sample)) / max(len(sample), 1)
