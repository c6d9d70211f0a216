"""Reading what came back from a batch.

The ordinary reader does it, with what only the job knows: which column is the batch's `task`,
which columns merely repeat the batch, and what the labels are.
"""

import itertools
import math
import re
from collections.abc import Sequence

import attrs

from crowdsim.common.errors import InputError, shown, with_details
from crowdsim.common.text import from_csv_cell
from crowdsim.labels.reading import column_names, tool_exports
from crowdsim.labels.reading.containers import open_source, origin_of
from crowdsim.labels.reading.layout_choice import LabelSource, View, answers_of, chosen
from crowdsim.labels.reading.layouts.base import Roles, worker_columns
from crowdsim.labels.reading.multiple_files import bare_name
from crowdsim.labels.reading.options import Options
from crowdsim.labels.reading.raw_answers import Answers
from crowdsim.labels.reading.spelling import label_key, tidy
from crowdsim.labels.reading.table import IS_TRUTH, RawTable
from crowdsim.real_jobs import spreadsheet_damage
from crowdsim.real_jobs.batches.task_matching import Echo, Matcher, echo_columns
from crowdsim.real_jobs.journal.job_state import AnswerId, JobState, Paid
from crowdsim.real_jobs.name_lookup import Names
from crowdsim.real_jobs.setup.items import BATCH_COLUMNS, CROWD, KEY, TASK, WANTED

#: Columns with the platform's own id for each answer.
_RECEIPTS = ("assignmentid", "assignmentassignmentid", "annotationid")
_STATUSES, _APPROVED = ("assignmentstatus", "status", "outcome"), ("approved", "accepted")
#: Columns that neither hold answers nor name a worker whom the reader might have missed.
_HARMLESS = ("confidence", "crowd", "model", "price", "seconds")
#: What an export may call columns of its own, whatever the items' columns are called.
_ITS_OWN = (
    *_HARMLESS, *_RECEIPTS, *_STATUSES, "id", "agreement", "createdat", "updatedat", "leadtime",
    "date", "time", "timestamp", "duration",
)  # fmt: skip
_REMARKS = (
    "comment", "comments", "note", "notes", "remark", "remarks", "reason", "source", "name",
    "title", "description",
)  # fmt: skip
_ROWS_COMPARED = 2000
_HINT = "Name its columns with --task, --worker and --label, and its shape with --layout."


@attrs.define(eq=False)
class Export:
    origin: str
    answers: Answers
    #: The answers, with workers and labels as the file spells them.
    rows: list[Paid] = attrs.field(factory=list)
    #: The rows that the platform says do not count, each with the reason, and those it approved.
    unused: list[tuple[Paid, str]] = attrs.field(factory=list)
    approved: set[AnswerId] = attrs.field(factory=set)
    #: By worker: the crowd of the batch's rows that they answered, where the export repeats it.
    crowds: dict[str, str] = attrs.field(factory=dict)
    #: No column names the workers, so the file's name does.
    is_nameless: bool = False
    #: In such a file, the columns that were not understood, one of which may name them after all.
    unread: Sequence[str] = ()
    #: It has rows that are still to be filled in.
    has_blanks: bool = False


class ExportReader:
    def __init__(self, record: JobState, options: Options, *, trust_ids: bool = False) -> None:
        self._record, self._options = record, options
        self._matcher = Matcher(record, trust_ids=trust_ids)
        self.tasks = self._matcher.names
        self.labels = Names(record.settings.terms.options, label_key)
        columns = echo_columns(record, BATCH_COLUMNS)
        self._item_columns = {column_names.key(name): place for name, place in columns.items()}

    def read(self, source: object) -> Export:
        """Tasks come back by the job's names for them, but for those that it does not have."""
        origin = origin_of(source)
        options, contents = self._options, open_source(source, self._options.encoding)
        views = LabelSource(origin, contents, None).views(options)
        first = next(views)
        if not len(first[0]):
            return Export(origin, Answers("no rows"))
        first, unread = _with_worker(self._known(*first), bare_name(origin))
        if self._is_blank(*first):
            return Export(origin, Answers("no labels"), has_blanks=True)
        layout = "wide" if len(first[1].label) > 1 and not options.label else options.layout
        try:
            others = (self._known(*view) for view in views)
            table, reading = chosen((view for part in ([first], others) for view in part), layout)
        except InputError as error:
            raise with_details(error, [_HINT]) from None
        answers, roles = answers_of(table, reading, options), reading.roles
        if answers.is_anonymous and answers.given:
            problem = "does not say who gave each answer, so new answers cannot be told from old"
            raise with_details(table.error(problem), [_HINT])
        export = Export(origin, answers, has_blanks=bool(answers.left_out["no label"]))
        receipts: dict[tuple[str, str], list[str]] = {}
        if len(roles.task) == len(roles.worker) == 1:
            export.is_nameless, export.unread = unread is not None, unread or ()
            receipts = self._read_rows(export, table, roles)
        queues = {pair: iter(own) for pair, own in receipts.items()}
        for task, worker, label, seconds in answers.given:
            receipt = next(queues[task, worker], None) if (task, worker) in queues else None
            sure = answers.confidences.get((task, worker))
            time = None if math.isnan(seconds) else seconds
            export.rows.append(Paid(task, worker, label, time, sure, receipt))
        if table is not first[0] or not first[1].task or roles.task != first[1].task:
            self._match_late(export, table)
        return export

    def _is_blank(self, table: RawTable, stated: Roles) -> bool:
        """Whether it has a place for labels, and nothing in it."""
        places = stated.label or [*table.present(column_names.LABELS), *table.starting("answer.")]
        is_left_out = table.known.tool and not table.known.questions and not places
        is_empty = places and not any(any(table.columns[place]) for place in places)
        return bool(stated.task and (is_left_out or is_empty) and not any(table.known.unused or ()))

    def _read_rows(
        self, export: Export, table: RawTable, roles: Roles
    ) -> dict[tuple[str, str], list[str]]:
        """Note what the platform says of each row. Returns the receipts, by task and worker."""
        tasks, workers = table.columns[roles.task[0]], table.columns[roles.worker[0]]
        for place in _called(table, CROWD)[:1]:
            pairs = zip(workers, table.columns[place], strict=True)
            for worker, crowd in pairs:
                export.crowds[worker] = crowd or export.crowds.get(worker, "")
        unused, found = table.known.unused or [""] * len(table), dict[tuple[str, str], list[str]]()
        receipts = table.known.receipts if any(table.known.receipts) else table.get(*_RECEIPTS)
        missing = {label_key(text.strip()) for text in (self._options.missing or "").split(",")}
        labels = table.joined(roles.label)
        columns = (tasks, workers, labels, receipts, unused, table.get(*_STATUSES))
        if not any(map(any, columns[3:])):
            return found
        for task, worker, label, receipt, reason, status in zip(*columns, strict=True):
            own = None if not receipt or spreadsheet_damage.is_shortened(receipt) else tidy(receipt)
            if reason and reason != IS_TRUTH and task and worker:
                export.unused.append((Paid(task, worker, "", None, None, own), reason))
            elif not reason and label and label_key(label) not in missing:
                if own:
                    found.setdefault((task, worker), []).append(own)
                if status.casefold() in _APPROVED:
                    export.approved.add(AnswerId(task, worker, own))
        return found

    def _match_late(self, export: Export, table: RawTable) -> None:
        """For a file whose tasks were not in a column that the job knows."""
        rows = [*export.rows, *(row for row, _ in export.unused)]
        ids = list(dict.fromkeys(row.task for row in rows))
        matched = self._matcher.tasks(ids, (), (), lambda problem, _: table.error(problem))
        tasks = dict(zip(ids, matched, strict=True))
        export.rows = [row._replace(task=tasks[row.task]) for row in export.rows]
        export.unused = [(row._replace(task=tasks[row.task]), why) for row, why in export.unused]
        export.approved = {
            one._replace(task=tasks.get(one.task, one.task)) for one in export.approved
        }

    def _known(self, table: RawTable, stated: Roles) -> View:
        """The view, with the task and label columns filled in from what the job knows."""
        if not (task := stated.task or self._task_column(table, stated)):
            return table, stated
        stated = attrs.evolve(stated, task=task)
        echoes = self._echoes(table, stated) if len(task) == 1 else {}
        if len(task) == 1:
            keys = next((table.columns[place] for place in _called(table, KEY)), ())
            columns = list(table.columns)
            columns[task[0]] = self._matcher.tasks(
                columns[task[0]], keys, list(echoes.values()), table.error
            )
            table = attrs.evolve(table, columns=columns)
        table = self._without_echoes(table, stated, set(echoes))
        return table, attrs.evolve(stated, label=stated.label or self._label_column(table, stated))

    def _echoes(self, table: RawTable, stated: Roles) -> dict[int, Echo]:
        """By place: the columns that can only be the items' own, repeated from the batch."""
        inputs = _inputs(table)
        prefixes = {_prefix(table.names[stated.task[0]]), *map(_prefix, inputs)}
        taken, found = stated.taken.union(*worker_columns(table, stated)), {}
        for (key, own), prefix in itertools.product(self._item_columns.items(), sorted(prefixes)):
            for place in _called(table, key, prefix):
                is_sure = prefix or table.columns[place] == table.columns[stated.task[0]]
                if place not in taken and (is_sure or not self._may_be_own(table, stated, place)):
                    found[place] = Echo(table.names[place], table.columns[place], own)
        ours = {*map(column_names.key, (*BATCH_COLUMNS, KEY)), *self._item_columns}
        foreign = [
            one for one in inputs if column_names.key(one.removeprefix(_prefix(one))) not in ours
        ]
        id_place = self._record.settings.columns.index(self._record.settings.id)
        if foreign and {echo.place for echo in found.values()} <= {id_place}:
            table.notes.append(
                f"its column {shown(foreign[0])} was in no batch, and it has none of the items' "
                "own. If it is another job's export, `crowdsim job undo` takes it back"
            )
        return found

    def _may_be_own(self, table: RawTable, stated: Roles, place: int) -> bool:
        """Whether a column with the name of an item's column may say something of the answer."""
        pairs = set(zip(table.columns[stated.task[0]], table.columns[place], strict=True))
        varies = len(pairs) >= 1.5 * len(set(table.columns[stated.task[0]]))
        is_typed_in = varies and not self._record.has_ids_at_risk
        has_labels = _share(table, place, self.labels) >= 0.5
        key = column_names.key(table.names[place])
        # An item's text is in every row, and is different for each task.
        is_remark = key in _REMARKS and 2 * len(table.counts(place)) <= len(pairs)
        return is_typed_in or has_labels or is_remark or key in (*_ITS_OWN, "label")

    def _task_column(self, table: RawTable, stated: Roles) -> list[int]:
        """The batch's own, under any prefix; failing that, the items' ids."""
        for name in (TASK, self._record.settings.id, KEY):
            places = [place for place in _called(table, name) if place not in stated.taken]
            shares = {place: _share(table, place, self.tasks) for place in places}
            if places and (name in (TASK, KEY) or max(shares.values())):
                return [max(places, key=shares.__getitem__)]
        return []

    def _without_echoes(self, table: RawTable, stated: Roles, echoes: set[int]) -> RawTable:
        """Blank the columns that repeat the batch, lest an item's `label` pass for an answer."""
        tasks, own_columns = table.joined(stated.task), _called(table, WANTED)
        echoes = {*echoes, *own_columns, *_called(table, KEY)}
        found = ((row, self.tasks.find(task)) for row, task in enumerate(tasks[:_ROWS_COMPARED]))
        items = {row: self._record.cells(task) for row, task in found if task}
        # Workers may well agree with an item's own label, so that alone shows nothing.
        may_echo_labels = bool(own_columns or table.known.tool)
        for key, own in self._item_columns.items() if items else ():
            for place in _called(table, key):
                is_answer = table.names[place].casefold().startswith(table.known.prefix or "\0")
                is_same = all(
                    from_csv_cell(table.columns[place][row]) == one[own]
                    for row, one in items.items()
                )
                is_label = table.keys[place : place + 1] == [key] and key in column_names.LABELS
                if is_same and not is_answer and (may_echo_labels or not is_label):
                    echoes.add(place)
        echoes -= {*stated.taken, table.known.worker}
        questions = [one for one in table.known.questions if echoes.isdisjoint(one)]
        blank = [""] * len(table)
        table = attrs.evolve(
            table,
            names=["" if n in echoes else name for n, name in enumerate(table.names)],
            columns=[blank if n in echoes else cells for n, cells in enumerate(table.columns)],
            known=attrs.evolve(table.known, questions=questions),
        )
        # An item's own `status` does not say whether an answer was rejected.
        return table if table.known.tool else tool_exports.plain(table)

    def _label_column(self, table: RawTable, stated: Roles) -> list[int]:
        """The column, or a column a worker, that holds the job's labels; empty if unclear."""
        if self._options.layout not in (None, "long"):
            return []
        taken = stated.taken.union(*worker_columns(table, stated))
        usual = [one[0] for one in table.known.questions if len(one) == 1]
        usual = [
            place for place in usual or table.present(column_names.LABELS) if place not in taken
        ]
        rest = [
            place
            for place in (() if table.known.prefix else table.filled())
            if place not in taken and _may_be_answers(table, place)
        ]
        for places in (usual, rest):
            fitting = [place for place in places if _share(table, place, self.labels) >= 0.5]
            if len(fitting) > 1 and not worker_columns(table, stated):
                return fitting  # A column for each worker.
            if fitting or len(places) == len(usual) == 1:
                return fitting if len(fitting) == 1 else places * (len(places) == 1)
        return []


def _prefix(name: str) -> str:
    """Such as the `Input.` of `Input.task`."""
    found = re.match(r".*[.:/]|(?i:(input|data|meta)[_ -])", name)
    return found[0] if found else ""


def _inputs(table: RawTable) -> list[str]:
    """The names of the columns that a platform marks as what it was given."""
    return [name for name in table.names if re.match("(?i)input[.:]", name)]


def _called(table: RawTable, name: str, prefix: str | None = None) -> list[int]:
    """The columns of that name under the prefix. By default under any, such as `INPUT:`."""

    def is_so_called(place: int) -> bool:
        own = table.names[place]
        cuts = re.finditer(r"^|[.:/]|(?i:^(input|data|meta)[_ -])", own)
        tails = (own[cut.end() :] for cut in cuts if prefix in (None, own[: cut.end()]))
        return column_names.key(name) in map(column_names.key, tails)

    found = list(filter(is_so_called, range(len(table.names))))
    return found or list(filter(is_so_called, table.nested))


def _may_be_answers(table: RawTable, place: int) -> bool:
    name = table.names[place]
    is_bookkeeping = (
        name.startswith("_") or column_names.is_id(name) or table.keys[place] in _HARMLESS
    )
    return not (is_bookkeeping or column_names.is_no_person(name))


def _share(table: RawTable, place: int, known: Names) -> float:
    sample = table.sample(place)
    return sum(map(known.may_mean, sample)) / max(len(sample), 1)


def _with_worker(view: View, name: str) -> tuple[View, list[str] | None]:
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
    unread = [n for n in table.filled() if n not in stated.taken and table.keys[n] not in _HARMLESS]
    named = attrs.evolve(
        table, names=[*table.names, "worker"], columns=[*table.columns, [name] * len(table)]
    )
    return (named, attrs.evolve(stated, worker=[len(table.names)])), [*map(table.name_of, unread)]
