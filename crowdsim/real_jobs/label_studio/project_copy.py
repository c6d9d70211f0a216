"""A copy of the server's project, tasks and accounts."""

import datetime
import time
from collections.abc import Iterable

from crowdsim.common.errors import InputError, shown, unknown
from crowdsim.labels.reading.cells import text_of
from crowdsim.labels.reading.spelling import tidy
from crowdsim.real_jobs.label_studio.client import Studio
from crowdsim.real_jobs.label_studio.project import Task
from crowdsim.real_jobs.setup.items import TASK, Items

#: The column that holds the server's own number for a task.
SERVER_ID = "label_studio_id"

#: A change may be stamped a little before it is stored.
_SLACK = datetime.timedelta(seconds=2)
#: Some changes leave no stamp, so a sweep reads everything again. The pause between sweeps is at
#: least this long, and at least this many times as long as a sweep takes.
_SECONDS_BETWEEN_SWEEPS, _SWEEP_REST = 60.0, 10


class Mirror:
    def __init__(self, studio: Studio, question: str | None, id_column: str) -> None:
        self.studio, self._id = studio, id_column
        self.project = studio.project(question)
        #: By the job's name for them.
        self.tasks: dict[str, Task] = {}
        self.people: dict[int, str] = {}
        self.has_sorted_tab = False
        self._changed: set[str] = set()
        self._since: datetime.datetime | None = None
        self._next_sweep = 0.0
        self.refresh(in_full=True)

    def refresh(self, *, in_full: bool) -> bool:
        """Says whether it read everything."""
        started, studio = time.monotonic(), self.studio
        in_full = in_full or started >= self._next_sweep
        latest = studio.last_change()
        found = self._named(studio.tasks(self.project, None if in_full else self._since))
        # Read after the tasks, so that it has every choice that their annotations use.
        self.project = studio.project(self.project.question)
        if not in_full and not self._is_complete_with(found):
            return self.refresh(in_full=True)
        authors = {one.who for task in found.values() for one in task.annotations}
        if in_full or not authors <= {None, *self.people}:
            self.people = studio.people()
        if in_full:
            self.has_sorted_tab = studio.has_sorted_tab()
            self.tasks, now = found, time.monotonic()
            self._next_sweep = now + max(_SECONDS_BETWEEN_SWEEPS, _SWEEP_REST * (now - started))
        else:
            self.tasks |= found
        self._since = latest and latest - _SLACK
        self._changed.update(found)
        return in_full

    def _is_complete_with(self, found: dict[str, Task]) -> bool:
        """A deleted task must be missed at once: its number may go to any project's next import."""
        is_same = all(self.tasks.get(name, task).key == task.key for name, task in found.items())
        return is_same and len(self.tasks.keys() | found.keys()) == self.project.task_count

    def take_changed(self) -> dict[str, Task]:
        """The tasks that were read since the last call."""
        changed, self._changed = self._changed, set()
        return {name: task for name, task in self.tasks.items() if name in changed}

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
        cells = {name: cells_of(task, columns) for name, task in self.tasks.items()}
        return Items("the project", columns, self._id, cells)


def cells_of(task: Task, columns: Iterable[str]) -> list[str]:
    return [text_of({**task.data, SERVER_ID: task.id}.get(column)) for column in columns]
