"""Working out which of the job's tasks each row of a returned file is about."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from crowdsim.common.errors import InputError, quoted, quoted_list
from crowdsim.common.text import counted
from crowdsim.real_jobs import spreadsheet_damage
from crowdsim.real_jobs.batches.batch_columns import TASK, TASK_KEY, task_of_key
from crowdsim.real_jobs.journal.job_state import JobState
from crowdsim.real_jobs.name_lookup import NameLookup

#: In up to this share of a column's cells, somebody may have mended a typo.
_MOST_MENDED = 0.1


class RepeatedColumn(NamedTuple):
    """A column of a returned file that repeats one of the items' columns."""

    name: str
    cells: Sequence[str]
    #: Its position among the items' columns.
    position: int


class TaskMatcher:
    """Finds a row's task from its id, its key and the items' columns that the file repeats."""

    def __init__(self, job: JobState, *, trust_ids: bool = False) -> None:
        """With `trust_ids`, an id of the job's means that task, whatever else the file says."""
        self._job, self._trusts_ids, self.names = job, trust_ids, NameLookup(job.items)

    def tasks(
        self,
        ids: Sequence[str],
        keys: Sequence[str],
        repeated: Sequence[RepeatedColumn],
        error: Callable[[str, int], InputError],
    ) -> list[str]:
        """Each row's task, or its id as it stands if the job has no such task.

        `keys` is empty if the file has no keys. `error` makes the error for a problem in a row.
        """
        repeated = [
            column for column in repeated if column.position != self._job.settings.id_position
        ]
        meanings, tasks = self.names.meanings(ids, trust=self._trusts_ids), []
        # A date's day and month may have changed places, so only the other columns can settle it.
        sure = {
            text: possible[0]
            for text, possible in meanings.items()
            if len(possible) == 1
            and (self.names.find(text) or not spreadsheet_damage.is_date(text))
        }
        for row, text in enumerate(ids):
            keyed = task_of_key(self._job, keys[row]) if keys else None
            if keyed and not self.names.may_become(keyed, text) and self.names.find(text):
                if not self._trusts_ids:
                    raise error(
                        f"the task is {quoted(text)}, but `{TASK_KEY}` names {quoted(keyed)}, so "
                        "the rows may have slipped. Nothing was recorded; correct the wrong column",
                        row,
                    )
                keyed = None
            task = keyed or sure.get(text)
            if task is None and (possible := meanings[text]):
                task = self._only_fitting(possible, row, repeated)
                if task is None and not self._trusts_ids:
                    raise error(_unclear_task(text, possible), row)
            tasks.append(task or text)
        for column in () if self._trusts_ids else repeated:
            self._check_column(tasks, column, error)
        return tasks

    def _only_fitting(
        self, possible: Sequence[str], row: int, repeated: Sequence[RepeatedColumn]
    ) -> str | None:
        """The one of the possible tasks whose cells the row has, if exactly one fits."""
        filled = [column for column in repeated if column.cells[row]]
        fitting = [
            task
            for task in (possible if filled else ())
            if all(self._agrees(task, column, column.cells[row]) for column in filled)
        ]
        return fitting[0] if len(fitting) == 1 else None

    def _agrees(self, task: str, column: RepeatedColumn, cell: str) -> bool:
        return spreadsheet_damage.may_be_same(self._job.cells(task)[column.position], cell)

    def _check_column(
        self, tasks: Sequence[str], column: RepeatedColumn, error: Callable[[str, int], InputError]
    ) -> None:
        """Refuse a file whose column does not have the cells of its rows' items."""
        pairs = list(zip(tasks, column.cells, strict=True))
        differing = {
            (task, cell)
            for task, cell in set(pairs)
            if task in self._job and not self._agrees(task, column, cell)
        }
        # Somebody may have mended a typo or two, but another job's file differs throughout.
        most_mended = max(len(set(pairs)) * _MOST_MENDED, len(set(pairs)) > 2)
        is_mended = len(differing) <= most_mended and all(
            spreadsheet_damage.is_typo(self._job.cells(task)[column.position], cell)
            for task, cell in differing
        )
        if not is_mended:
            rows = [row for row, pair in enumerate(pairs) if pair in differing]
            task, cell = pairs[rows[0]]
            raise error(
                f"{quoted(column.name)} has {quoted(cell)} for the task {quoted(task)}, "
                "but this job "
                f"has {quoted(self._job.cells(task)[column.position])}. The two differ in "
                f"{len(rows):,} of {counted(len(pairs), 'row')}, so this may be another job's "
                "file, or its rows may have slipped. Nothing was recorded; if its ids are right, "
                "pass --trust-ids",
                rows[0],
            )


def _unclear_task(text: str, possible: Sequence[str]) -> str:
    """The message for an id that a spreadsheet may have made of any of several."""
    hint = ". If these ids were never changed, pass --trust-ids" if text in possible else ""
    return (
        f"the task {quoted(text)} may stand for {quoted_list(possible, 5)}, because a spreadsheet "
        f"{spreadsheet_damage.damage(text)}. Nothing was recorded. Hand in a file that still has "
        f"the column `{TASK_KEY}` or the items' columns, or one whose `{TASK}` column was kept "
        f"as text{hint}"
    )
