"""Which of the job's tasks each row of a returned file is about."""

import urllib.parse
from collections.abc import Callable, Sequence
from typing import NamedTuple

from crowdsim.common.errors import InputError, listed, shown
from crowdsim.common.text import counted
from crowdsim.real_jobs import spreadsheet_damage
from crowdsim.real_jobs.journal.job_state import JobState
from crowdsim.real_jobs.name_lookup import Names
from crowdsim.real_jobs.setup.items import KEY, TASK, shown_columns

_KEY_PREFIX = "id:"
_MENDED = 0.1


class Echo(NamedTuple):
    """A column of a returned file that repeats one of the items' columns."""

    name: str
    cells: Sequence[str]
    #: Among the items' columns.
    place: int


def echo_columns(record: JobState, own: Sequence[str]) -> dict[str, int]:
    """The places of the items' columns, by their names in a file with the columns `own`."""
    key = [KEY] * record.has_ids_at_risk
    return shown_columns(record.settings.columns, record.settings.id, [*own, *key])


def sheet(
    record: JobState, own: Sequence[str], rows: Sequence[Sequence[object]]
) -> tuple[list[str], list[list[object]]]:
    """The header and rows of a file to send out. Each of `rows` begins with its task.

    The items' columns follow `own`. If a spreadsheet might change an id, a key comes last.
    """
    key = [KEY] * record.has_ids_at_risk
    columns = echo_columns(record, own)
    lines = []
    for row in rows:
        cells = record.cells(task := str(row[0]))
        keys = [_KEY_PREFIX + urllib.parse.quote(task) for _ in key]
        lines.append([*row, *(cells[place] for place in columns.values()), *keys])
    return [*own, *columns, *key], lines


class Matcher:
    def __init__(self, record: JobState, *, trust_ids: bool = False) -> None:
        """With `trust_ids`, an id of the job's means that task, whatever else the file says."""
        self._record, self._trusts, self.names = record, trust_ids, Names(record.items)

    def tasks(
        self,
        ids: Sequence[str],
        keys: Sequence[str],
        echoes: Sequence[Echo],
        error: Callable[[str, int], InputError],
    ) -> list[str]:
        """Each row's task, or its id as it stands if the job has no such task.

        `keys` is empty if the file has no keys. `error` makes the error for a problem in a row.
        """
        id_place = self._record.settings.columns.index(self._record.settings.id)
        echoes = [echo for echo in echoes if echo.place != id_place]
        meanings, found = self.names.meanings(ids, trust=self._trusts), []
        # A date's day and month may have changed places, so only the other columns can settle it.
        sure = {
            text: possible[0]
            for text, possible in meanings.items()
            if len(possible) == 1
            and (self.names.find(text) or not spreadsheet_damage.is_date(text))
        }
        for row, text in enumerate(ids):
            keyed = self._keyed(keys[row]) if keys else None
            if keyed and not self.names.may_become(keyed, text) and self.names.find(text):
                if not self._trusts:
                    raise error(
                        f"the task is {shown(text)}, but `{KEY}` names {shown(keyed)}, so the rows "
                        "may have slipped. Nothing was recorded; correct the wrong column",
                        row,
                    )
                keyed = None
            task = keyed or sure.get(text)
            if task is None and (possible := meanings[text]):
                task = self._fitting(possible, row, echoes)
                if task is None and not self._trusts:
                    raise error(_unclear(text, possible), row)
            found.append(task or text)
        for echo in () if self._trusts else echoes:
            self._check(found, echo, error)
        return found

    def _keyed(self, key: str) -> str | None:
        task = urllib.parse.unquote(key.removeprefix(_KEY_PREFIX))
        return task if key.startswith(_KEY_PREFIX) and task in self._record else None

    def _fitting(self, possible: Sequence[str], row: int, echoes: Sequence[Echo]) -> str | None:
        filled = [echo for echo in echoes if echo.cells[row]]
        fitting = [
            task
            for task in (possible if filled else ())
            if all(self._agrees(task, echo, echo.cells[row]) for echo in filled)
        ]
        return fitting[0] if len(fitting) == 1 else None

    def _agrees(self, task: str, echo: Echo, cell: str) -> bool:
        return spreadsheet_damage.may_be_same(self._record.cells(task)[echo.place], cell)

    def _check(
        self, tasks: Sequence[str], echo: Echo, error: Callable[[str, int], InputError]
    ) -> None:
        pairs = list(zip(tasks, echo.cells, strict=True))
        odd = {
            (task, cell)
            for task, cell in set(pairs)
            if task in self._record and not self._agrees(task, echo, cell)
        }
        # Somebody may have mended a typo or two, but another job's file differs throughout.
        is_mended = len(odd) <= max(len(set(pairs)) * _MENDED, len(set(pairs)) > 2) and all(
            spreadsheet_damage.is_typo(self._record.cells(task)[echo.place], cell)
            for task, cell in odd
        )
        if not is_mended:
            rows = [row for row, pair in enumerate(pairs) if pair in odd]
            task, cell = pairs[rows[0]]
            raise error(
                f"{shown(echo.name)} has {shown(cell)} for the task {shown(task)}, but this job "
                f"has {shown(self._record.cells(task)[echo.place])}. The two differ in "
                f"{len(rows):,} of {counted(len(pairs), 'row')}, so this may be another job's "
                "file, or its rows may have slipped. Nothing was recorded; if its ids are right, "
                "pass --trust-ids",
                rows[0],
            )


def _unclear(text: str, possible: Sequence[str]) -> str:
    is_known = text in possible
    return (
        f"the task {shown(text)} may stand for {listed(possible, 5)}, because a spreadsheet "
        f"{spreadsheet_damage.damage(text)}. Nothing was recorded. "
        "Hand in a file that still has the "
        f"column `{KEY}` or the items' columns, or one whose `{TASK}` column was kept as text"
        + ". If these ids were never changed, pass --trust-ids"
        * is_known
    )
