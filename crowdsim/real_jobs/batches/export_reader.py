"""Reading an export's answers, with the ordinary label reader and the job's own columns."""

import math
from collections.abc import Sequence

import attrs

from crowdsim.common.errors import InputError, with_details
from crowdsim.labels.reading import column_names
from crowdsim.labels.reading.containers import open_source, origin_of
from crowdsim.labels.reading.layout_choice import (
    LabelSource,
    TableWithRoles,
    choose_layout,
    read_answers,
)
from crowdsim.labels.reading.layouts.base import Roles, worker_columns
from crowdsim.labels.reading.multiple_files import bare_name
from crowdsim.labels.reading.raw_answers import RawAnswers
from crowdsim.labels.reading.read_options import ParsedReadOptions
from crowdsim.labels.reading.spelling import label_key, tidy
from crowdsim.labels.reading.table import IS_TRUTH, RawTable
from crowdsim.real_jobs import spreadsheet_damage
from crowdsim.real_jobs.batches.batch_columns import CROWD
from crowdsim.real_jobs.batches.export_columns import (
    METADATA_COLUMNS,
    RECEIPT_COLUMNS,
    ExportColumnFinder,
    columns_called,
)
from crowdsim.real_jobs.batches.task_matching import TaskMatcher
from crowdsim.real_jobs.journal.answers import AnswerId, JobAnswer
from crowdsim.real_jobs.journal.job_state import JobState
from crowdsim.real_jobs.name_lookup import NameLookup

_APPROVED = ("approved", "accepted")
_HINT = "Name its columns with --task, --worker and --label, and its shape with --layout."


@attrs.define(eq=False)
class Export:
    """One file of answers as it was read, before it is compared with the journal."""

    origin: str
    answers: RawAnswers
    #: The answers, with workers and labels as the file spells them.
    rows: list[JobAnswer] = attrs.field(factory=list)
    #: The rows that the platform says do not count, each with the reason, and those it approved.
    unused: list[tuple[JobAnswer, str]] = attrs.field(factory=list)
    approved: set[AnswerId] = attrs.field(factory=set)
    #: By worker: the crowd of the batch's rows that they answered, where the export repeats it.
    crowds: dict[str, str] = attrs.field(factory=dict)
    #: Whether no column names the workers, so that the file's name does.
    has_no_worker_column: bool = False
    #: In such a file, the columns that were not understood, one of which may name them after all.
    unread: Sequence[str] = ()
    #: Whether it has rows that are still to be filled in.
    has_blanks: bool = False


class ExportReader:
    """Reads the exports of one job."""

    def __init__(
        self, job: JobState, options: ParsedReadOptions, *, trust_ids: bool = False
    ) -> None:
        self._options = options
        self._matcher = TaskMatcher(job, trust_ids=trust_ids)
        self.tasks = self._matcher.names
        self.labels = NameLookup(job.settings.options, label_key)
        self._columns = ExportColumnFinder(job, options, self._matcher, self.labels)

    def read(self, source: object) -> Export:
        """Read a file or a frame. Tasks get the job's names, unless the job does not have them."""
        origin = origin_of(source)
        options, contents = self._options, open_source(source, self._options.encoding)
        views = LabelSource(origin, contents, None).views(options)
        first = next(views)
        if not len(first[0]):
            return Export(origin, RawAnswers("no rows"))
        first, unread = _with_worker_column(self._columns.with_roles(*first), bare_name(origin))
        if self._is_blank(*first):
            return Export(origin, RawAnswers("no labels"), has_blanks=True)
        layout = "wide" if len(first[1].label) > 1 and not options.label else options.layout
        try:
            others = (self._columns.with_roles(*view) for view in views)
            table, reading = choose_layout(
                (view for part in ([first], others) for view in part), layout
            )
        except InputError as error:
            raise with_details(error, [_HINT]) from None
        answers, roles = read_answers(table, reading, options), reading.roles
        if answers.is_anonymous and answers.given:
            problem = "does not say who gave each answer, so new answers cannot be told from old"
            raise with_details(table.error(problem), [_HINT])
        export = Export(origin, answers, has_blanks=bool(answers.left_out["no label"]))
        receipts: dict[tuple[str, str], list[str]] = {}
        if len(roles.task) == len(roles.worker) == 1:
            export.has_no_worker_column, export.unread = unread is not None, unread or ()
            receipts = self._read_statuses(export, table, roles)
        queues = {pair: iter(of_pair) for pair, of_pair in receipts.items()}
        for task, worker, label, seconds in answers.given:
            receipt = next(queues[task, worker], None) if (task, worker) in queues else None
            confidence = answers.confidences.get((task, worker))
            time = None if math.isnan(seconds) else seconds
            export.rows.append(JobAnswer(task, worker, label, time, confidence, receipt))
        if table is not first[0] or not first[1].task or roles.task != first[1].task:
            self._match_tasks(export, table)
        return export

    def _is_blank(self, table: RawTable, stated: Roles) -> bool:
        """Whether the table has a column for labels, and nothing in it."""
        usual = [*table.present(column_names.LABELS), *table.starting("answer.")]
        positions = stated.label or usual
        is_left_out = table.hints.tool and not table.hints.questions and not positions
        is_empty = positions and not any(any(table.columns[position]) for position in positions)
        return bool(stated.task and (is_left_out or is_empty) and not any(table.hints.unused or ()))

    def _read_statuses(
        self, export: Export, table: RawTable, roles: Roles
    ) -> dict[tuple[str, str], list[str]]:
        """Note what the platform says of each row. Returns the receipts, by task and worker."""
        tasks, workers = table.columns[roles.task[0]], table.columns[roles.worker[0]]
        for position in columns_called(table, CROWD)[:1]:
            pairs = zip(workers, table.columns[position], strict=True)
            for worker, crowd in pairs:
                export.crowds[worker] = crowd or export.crowds.get(worker, "")
        by_pair: dict[tuple[str, str], list[str]] = {}
        unused = table.hints.unused or [""] * len(table)
        receipts = (
            table.hints.answer_ids if any(table.hints.answer_ids) else table.get(*RECEIPT_COLUMNS)
        )
        missing = {label_key(text.strip()) for text in (self._options.missing or "").split(",")}
        labels, statuses = table.joined(roles.label), table.get(*column_names.STATUS_COLUMNS)
        if not any(map(any, (receipts, unused, statuses))):
            return by_pair
        columns = (tasks, workers, labels, receipts, unused, statuses)
        for task, worker, label, cell, reason, status in zip(*columns, strict=True):
            receipt = None if not cell or spreadsheet_damage.is_shortened(cell) else tidy(cell)
            if reason and reason != IS_TRUTH and task and worker:
                export.unused.append((JobAnswer(task, worker, "", None, None, receipt), reason))
            elif not reason and label and label_key(label) not in missing:
                if receipt:
                    by_pair.setdefault((task, worker), []).append(receipt)
                if status.casefold() in _APPROVED:
                    export.approved.add(AnswerId(task, worker, receipt))
        return by_pair

    def _match_tasks(self, export: Export, table: RawTable) -> None:
        """Give the rows the job's task names, if their column was not one that the job knows."""
        rows = [*export.rows, *(row for row, _ in export.unused)]
        ids = list(dict.fromkeys(row.task for row in rows))
        matched = self._matcher.tasks(ids, (), (), lambda problem, _: table.error(problem))
        tasks = dict(zip(ids, matched, strict=True))
        export.rows = [row._replace(task=tasks[row.task]) for row in export.rows]
        export.unused = [(row._replace(task=tasks[row.task]), why) for row, why in export.unused]
        export.approved = {
            answer_id._replace(task=tasks.get(answer_id.task, answer_id.task))
            for answer_id in export.approved
        }


def _with_worker_column(view: TableWithRoles, name: str) -> tuple[TableWithRoles, list[str] | None]:
    """Give a file of just tasks and labels, such as a model's, a worker column that holds `name`.

    Also returns the names of its unread columns, or None if no column was added.
    """
    table, stated = view
    is_long = len(stated.task) == len(stated.label) == 1 and not stated.anonymous
    if not is_long or worker_columns(table, stated):
        return view, None
    if (model := table.first("model")) is not None:
        return (table, attrs.evolve(stated, worker=[model])), None
    if len(set(table.columns[stated.task[0]])) < len(table):
        return view, None
    unread = [
        n for n in table.filled() if n not in stated.taken and table.keys[n] not in METADATA_COLUMNS
    ]
    named = attrs.evolve(
        table, names=[*table.names, "worker"], columns=[*table.columns, [name] * len(table)]
    )
    return (named, attrs.evolve(stated, worker=[len(table.names)])), [*map(table.name_of, unread)]
