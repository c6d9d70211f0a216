"""Reading what came back from a batch.

The ordinary reader does it, with what only the job knows: which column is the batch's `task`,
which columns merely repeat the batch, and what the labels are.
"""

import re
from collections.abc import Sequence

import attrs

from crowdsim.errors import InputError, with_details
from crowdsim.job.items import CROWD, TASK, WANTED, Names, shown_columns
from crowdsim.job.record import Record
from crowdsim.labels import names
from crowdsim.labels.answers import Answers
from crowdsim.labels.choosing import Source, View, answers_of, chosen
from crowdsim.labels.containers import open_source, origin_of
from crowdsim.labels.joining import bare_name
from crowdsim.labels.layouts.base import Roles, worker_columns
from crowdsim.labels.options import Options
from crowdsim.labels.spelling import label_key
from crowdsim.labels.table import Table

#: Columns with the platform's own id for each answer.
_RECEIPTS = ("assignmentid", "assignmentassignmentid", "annotationid")
#: Columns that neither hold answers nor name a worker whom the reader might have missed.
_HARMLESS = ("confidence", "crowd", "model", "price", "seconds")
_ROWS_COMPARED = 2000
_HINT = "Name its columns with --task, --worker and --label, and its shape with --layout."


@attrs.frozen(eq=False)
class Export:
    origin: str
    answers: Answers
    #: By worker: the crowd of the batch's rows that they answered, where the export repeats it.
    crowds: dict[str, str] = attrs.field(factory=dict)
    #: By task and worker: the platform's id of each of their answers.
    receipts: dict[tuple[str, str], list[str]] = attrs.field(factory=dict)
    #: No column names the workers, so the file's name does.
    is_nameless: bool = False
    #: In such a file, the columns that were not understood, one of which may name them after all.
    unread: Sequence[str] = ()


class ExportReader:
    def __init__(self, record: Record, options: Options) -> None:
        self._record, self._options, settings = record, options, record.settings
        self.tasks, self.labels = Names(record.items), Names(settings.terms.options, label_key)
        columns = shown_columns(settings.columns, settings.id, (TASK, WANTED, CROWD))
        self._item_columns = {names.key(name): place for name, place in columns.items()}

    def read(self, source: object) -> Export:
        origin = origin_of(source)
        options, contents = self._options, open_source(source, self._options.encoding)
        views = Source(origin, contents, None).views(options)
        first = next(views)
        if not len(first[0]):
            return Export(origin, Answers("no rows"))
        first, unread = _with_worker(self._known(*first), _owner(origin))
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
        if len(roles.task) != 1 or len(roles.worker) != 1:
            return Export(origin, answers)
        tasks, workers = table.columns[roles.task[0]], table.columns[roles.worker[0]]
        export = Export(origin, answers, is_nameless=unread is not None, unread=unread or ())
        for place in _called(table, CROWD)[:1]:
            pairs = zip(workers, table.columns[place], strict=True)
            export.crowds.update(pair for pair in pairs if pair[1])
        unused = table.known.unused or [""] * len(table)
        for row, receipt in enumerate(table.get(*_RECEIPTS)):
            if receipt and not unused[row] and table.columns[roles.label[0]][row]:
                export.receipts.setdefault((tasks[row], workers[row]), []).append(receipt)
        return export

    def _known(self, table: Table, stated: Roles) -> View:
        """The view, with the task and label columns filled in from what the job knows."""
        if not (task := stated.task or self._task_column(table, stated)):
            return table, stated
        stated = attrs.evolve(stated, task=task)
        table = self._without_echoes(table, stated)
        return table, attrs.evolve(stated, label=stated.label or self._label_column(table, stated))

    def _task_column(self, table: Table, stated: Roles) -> list[int]:
        """The batch's own, under any prefix; failing that, the items' ids."""
        for name in (TASK, self._record.settings.id):
            places = [place for place in _called(table, name) if place not in stated.taken]
            shares = {place: _share(table, place, self.tasks) for place in places}
            if places and (name == TASK or max(shares.values())):
                return [max(places, key=shares.__getitem__)]
        return []

    def _without_echoes(self, table: Table, stated: Roles) -> Table:
        """Blank the columns that repeat the batch, lest an item's `label` pass for an answer."""
        tasks, echoes = table.joined(stated.task), set(_called(table, WANTED))
        found = ((row, self.tasks.find(task)) for row, task in enumerate(tasks[:_ROWS_COMPARED]))
        items = {row: self._record.cells(task) for row, task in found if task}
        # Workers may well agree with an item's own label, so that alone shows nothing.
        may_echo_labels = bool(echoes or table.known.tool)
        for key, own in self._item_columns.items() if items else ():
            for place in _called(table, key):
                is_answer = table.names[place].casefold().startswith(table.known.prefix or "\0")
                is_same = all(table.columns[place][row] == one[own] for row, one in items.items())
                is_label = table.keys[place : place + 1] == [key] and key in names.LABELS
                if is_same and not is_answer and (may_echo_labels or not is_label):
                    echoes.add(place)
        echoes -= {*stated.taken, table.known.worker}
        questions = [one for one in table.known.questions if echoes.isdisjoint(one)]
        blank = [""] * len(table)
        return attrs.evolve(
            table,
            names=["" if n in echoes else name for n, name in enumerate(table.names)],
            columns=[blank if n in echoes else cells for n, cells in enumerate(table.columns)],
            known=attrs.evolve(table.known, questions=questions),
        )

    def _label_column(self, table: Table, stated: Roles) -> list[int]:
        """The column, or a column a worker, that holds the job's labels; empty if unclear."""
        if self._options.layout not in (None, "long"):
            return []
        taken = stated.taken.union(*worker_columns(table, stated))
        usual = [one[0] for one in table.known.questions if len(one) == 1]
        usual = [place for place in usual or table.present(names.LABELS) if place not in taken]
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


def _called(table: Table, name: str) -> list[int]:
    """The columns of that name under any prefix, such as `Input.task` or `INPUT:task`."""

    def is_so_called(place: int) -> bool:
        own = table.names[place]
        tails = (
            own[cut.end() :] for cut in re.finditer(r"^|[.:/]|(?i:^(input|data|meta)[_ -])", own)
        )
        return names.key(name) in map(names.key, tails)

    found = list(filter(is_so_called, range(len(table.names))))
    return found or list(filter(is_so_called, table.nested))


def _may_be_answers(table: Table, place: int) -> bool:
    name = table.names[place]
    is_bookkeeping = name.startswith("_") or names.is_id(name) or table.keys[place] in _HARMLESS
    return not (is_bookkeeping or names.is_no_person(name))


def _share(table: Table, place: int, known: Names) -> float:
    sample = table.sample(place)
    return sum(known.find(cell) is not None for cell in sample) / max(len(sample), 1)


def _owner(origin: str) -> str:
    """A second download of `ann.csv` is called `ann (1).csv`."""
    return re.sub(r" ?\(\d+\)$", "", bare_name(origin)) or bare_name(origin)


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
