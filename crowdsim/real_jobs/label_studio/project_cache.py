"""A local copy of the server's project, tasks and accounts, and keeping it up to date."""

import datetime
import time
from collections.abc import Iterable

from crowdsim.common.errors import InputError, quoted, unknown
from crowdsim.labels.reading.cells import text_of
from crowdsim.labels.reading.spelling import tidy
from crowdsim.real_jobs.batches.batch_columns import TASK
from crowdsim.real_jobs.label_studio.client import LabelStudioClient
from crowdsim.real_jobs.label_studio.project import ProjectTask
from crowdsim.real_jobs.setup.items import ItemTable

#: The column that holds the server's own number for a task.
SERVER_ID = "label_studio_id"

#: A change may be stamped a little before it is stored.
_SLACK = datetime.timedelta(seconds=2)
#: Some changes leave no stamp, so now and then everything is read again. The pause between such
#: full reads is at least this long, and at least this many times as long as one takes.
_LEAST_PAUSE_SECONDS, _PAUSE_PER_READ = 60.0, 10


class ProjectCache:
    """The project as it was last read from the server."""

    def __init__(self, client: LabelStudioClient, question: str | None, id_column: str) -> None:
        self.client, self._id = client, id_column
        self.project = client.project(question)
        #: The tasks, by the job's names for them.
        self.tasks: dict[str, ProjectTask] = {}
        #: The email of each account, by its number.
        self.accounts: dict[int, str] = {}
        self.has_sorted_tab = False
        self._changed: set[str] = set()
        self._since: datetime.datetime | None = None
        self._next_full_read = 0.0
        self.refresh(in_full=True)

    def refresh(self, *, in_full: bool) -> bool:
        """Read the tasks that have changed, or all of them. Returns whether it read them all."""
        started, client = time.monotonic(), self.client
        in_full = in_full or started >= self._next_full_read
        latest = client.last_change()
        tasks = self._by_name(client.tasks(self.project, None if in_full else self._since))
        # Read after the tasks, so that it has every choice that their annotations use.
        self.project = client.project(self.project.question)
        if not in_full and not self._is_complete_with(tasks):
            return self.refresh(in_full=True)
        authors = {annotation.account for task in tasks.values() for annotation in task.annotations}
        if in_full or not authors <= {None, *self.accounts}:
            self.accounts = client.accounts()
        if in_full:
            self.has_sorted_tab = client.has_sorted_tab()
            self.tasks, now = tasks, time.monotonic()
            pause = max(_LEAST_PAUSE_SECONDS, _PAUSE_PER_READ * (now - started))
            self._next_full_read = now + pause
        else:
            self.tasks |= tasks
        self._since = latest and latest - _SLACK
        self._changed.update(tasks)
        return in_full

    def _is_complete_with(self, changed: dict[str, ProjectTask]) -> bool:
        """Whether the copy and these changed tasks make up just what the server has.

        A deleted task must be missed at once: its number may go to any project's next import.
        """
        is_same = all(self.tasks.get(name, task).key == task.key for name, task in changed.items())
        return is_same and len(self.tasks.keys() | changed.keys()) == self.project.task_count

    def take_changed(self) -> dict[str, ProjectTask]:
        """The tasks that were read since the last call."""
        changed, self._changed = self._changed, set()
        return {name: task for name, task in self.tasks.items() if name in changed}

    def _by_name(self, tasks: Iterable[ProjectTask]) -> dict[str, ProjectTask]:
        by_name: dict[str, ProjectTask] = {}
        for task in tasks:
            task_id = (
                task.id if self._id == SERVER_ID else task.data.get(self._id, task.data.get(TASK))
            )
            if not (name := tidy(text_of(task_id))):
                raise InputError(f"task {task.id}: {unknown('field', self._id, task.data)}")
            if name in by_name:
                raise InputError(
                    f"tasks {by_name[name].id} and {task.id} both have the id {quoted(name)}"
                )
            by_name[name] = task
        return by_name

    def items(self) -> ItemTable:
        """The project's tasks as a new job's items."""
        fields = dict.fromkeys(field for task in self.tasks.values() for field in task.data)
        columns = list(dict.fromkeys([self._id, SERVER_ID, *fields]))
        cells = {name: cells_of(task, columns) for name, task in self.tasks.items()}
        return ItemTable("the project", columns, self._id, cells)


def cells_of(task: ProjectTask, columns: Iterable[str]) -> list[str]:
    """A task's data as a row with these columns."""
    return [text_of({**task.data, SERVER_ID: task.id}.get(column)) for column in columns]
