"""A copy of the server's tasks, and the events that bring the journal up to date with it."""

import datetime
import time
from collections.abc import Iterable, Iterator, Mapping

from crowdsim.errors import InputError, listed, shown, unknown
from crowdsim.job.items import TASK, Items, Names
from crowdsim.job.journal import Event
from crowdsim.job.record import Paid, Record, items_event
from crowdsim.job.studio.client import Studio
from crowdsim.job.studio.project import Annotation, Task
from crowdsim.labels.cells import text_of
from crowdsim.labels.spelling import label_key, tidy

#: The column that holds the server's own number for a task.
SERVER_ID = "label_studio_id"

#: A change may be stamped a little before it is stored.
_SLACK = datetime.timedelta(seconds=2)
#: A deletion leaves no stamp, so a sweep reads everything again. The pause between sweeps is at
#: least this long, and at least this many times as long as a sweep takes.
_SECONDS_BETWEEN_SWEEPS, _SWEEP_REST = 60.0, 10


class Mirror:
    def __init__(self, studio: Studio, question: str | None, id_column: str) -> None:
        self.studio, self._id = studio, id_column
        self.project = studio.project(question)
        #: By the job's name for them.
        self.tasks: dict[str, Task] = {}
        self.people: dict[int, str] = {}
        self._changed: dict[str, Task] = {}
        self._since: datetime.datetime | None = None
        self._next_sweep = 0.0
        self.notes: dict[str, None] = {}

    def refresh(self, *, in_full: bool) -> bool:
        """Says whether it read everything."""
        started, studio = time.monotonic(), self.studio
        in_full = in_full or started >= self._next_sweep
        if in_full:
            self.project = studio.project(self.project.question)
        latest = studio.last_change()
        found = self._named(studio.tasks(self.project, None if in_full else self._since))
        authors = {one.who for task in found.values() for one in task.annotations}
        if in_full or not authors <= {None, *self.people}:
            self.people = studio.people()
        self._since = latest and latest - _SLACK
        self._changed |= found
        if in_full:
            self.tasks, now = found, time.monotonic()
            self._next_sweep = now + max(_SECONDS_BETWEEN_SWEEPS, _SWEEP_REST * (now - started))
        else:
            self.tasks |= found
        return in_full

    def _named(self, tasks: Iterable[Task]) -> dict[str, Task]:
        found: dict[str, Task] = {}
        for task in tasks:
            own = task.id if self._id == SERVER_ID else task.data.get(self._id, task.data.get(TASK))
            if not (name := tidy(text_of(own))):
                raise InputError(f"task {task.id}: {unknown('field', self._id, task.data)}")
            if name in found:
                raise InputError(
                    f"tasks {found[name].id} and {task.id} both have the id {shown(name)}"
                )
            found[name] = task
        return found

    def items(self) -> Items:
        fields = dict.fromkeys(field for task in self.tasks.values() for field in task.data)
        columns = list(dict.fromkeys([self._id, SERVER_ID, *fields]))
        cells = {name: _cells(task, columns) for name, task in self.tasks.items()}
        return Items("the project", columns, self._id, cells)

    def truths(self, options: list[str]) -> dict[str, str]:
        labels = Names(options, label_key)
        return {name: truth for name, task in self.tasks.items() if (truth := _truth(task, labels))}

    def news(self, record: Record, *, owns_items: bool) -> list[Event]:
        """Events for the tasks that changed since the last call.

        With `owns_items` the job was started from the project, so the project's new tasks join it.
        """
        changed, self._changed = self._changed, {}
        labels, events = Names(record.settings.terms.options, label_key), []
        added = {name: task for name, task in changed.items() if name not in record}
        if added and owns_items:
            columns = record.settings.columns
            events.append(
                items_event({name: _cells(task, columns) for name, task in added.items()})
            )
        elif added:
            self.notes[f"ignored, as they are not the job's items: {listed(added, 5)}"] = None
            changed = {name: task for name, task in changed.items() if name not in added}
        truths = {
            name: truth
            for name, task in changed.items()
            if (truth := _truth(task, labels)) != record.gold.get(name) and (truth or owns_items)
        }
        events += [Event("gold", {"truths": truths})] * bool(truths)
        corrections = dict(self._corrections(record, changed, labels))
        events += [Event("corrections", {"labels": corrections})] * bool(corrections)
        if answers := self._new_answers(record, changed, labels):
            crowd = next(iter(record.settings.terms.prices), None)
            crowds = {one.worker: crowd for one in answers if one.worker not in record.crowds}
            events.append(Event("answers", {"crowds": crowds}, answers))
        return events

    def _corrections(
        self, record: Record, changed: Mapping[str, Task], labels: Names
    ) -> Iterator[tuple[str, str | None]]:
        now = {one.id: _label(one, labels) for task in changed.values() for one in task.annotations}
        for paid in record.answers if changed else ():
            if paid.receipt and paid.task in changed:
                known = record.corrections.get(paid.receipt, paid.label)
                if now.get(paid.receipt) != known:
                    yield paid.receipt, now.get(paid.receipt)

    def _new_answers(
        self, record: Record, changed: Mapping[str, Task], labels: Names
    ) -> list[Paid]:
        known, found = {paid.receipt for paid in record.answers if paid.task in changed}, []
        for name, task in changed.items():
            for one in task.annotations:
                if one.id in known or one.is_skip or one.is_truth:
                    continue
                if label := _label(one, labels):
                    worker = self.people.get(one.who or 0, f"user {one.who}")
                    found.append(Paid(name, worker, label, one.seconds, None, one.id))
                else:
                    what = f"the label {shown(one.label)}" if one.label else "no single choice"
                    self.notes[f"an annotation with {what} counts as a skip"] = None
        return sorted(found, key=lambda paid: int(paid.receipt or 0))


def _cells(task: Task, columns: Iterable[str]) -> list[str]:
    return [text_of({**task.data, SERVER_ID: task.id}.get(column)) for column in columns]


def _label(annotation: Annotation, labels: Names) -> str | None:
    return annotation.label and labels.find(annotation.label)


def _truth(task: Task, labels: Names) -> str | None:
    truths = {_label(one, labels) for one in task.annotations if one.is_truth}
    return truths.pop() if len(truths) == 1 else None
