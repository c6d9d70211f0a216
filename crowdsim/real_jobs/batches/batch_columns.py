"""The columns of a batch: crowdsim's own, then the items', and a key if the ids need one.

An audit's sample is laid out in the same way, with other leading columns.
"""

import urllib.parse
from collections.abc import Sequence

from crowdsim.labels.reading import column_names
from crowdsim.real_jobs.journal.events import PlanEvent
from crowdsim.real_jobs.journal.job_state import JobState

TASK, ANSWERS_WANTED, CROWD = "task", "answers_wanted", "crowd"
#: The columns that come before the items' own. `batch_table` fills them in.
BATCH_COLUMNS = (TASK, ANSWERS_WANTED, CROWD)
#: This last column repeats the id in a form that no spreadsheet changes.
TASK_KEY = "task_key"
_KEY_PREFIX = "id:"


def batch_table(job: JobState, batch: PlanEvent) -> tuple[list[str], list[list[object]]]:
    """The header and the rows of a batch's file."""
    rows = [(task, answers, crowd or "") for task, crowd, answers in batch.rows]
    return with_item_columns(job, BATCH_COLUMNS, rows)


def with_item_columns(
    job: JobState, leading: Sequence[str], rows: Sequence[Sequence[object]]
) -> tuple[list[str], list[list[object]]]:
    """The header and the rows of a file to send out.

    Each of `rows` has the cells of the `leading` columns, of which the first is the task.
    """
    positions, lines = item_column_positions(job, leading), []
    for row in rows:
        cells = job.cells(task := str(row[0]))
        key = [_KEY_PREFIX + urllib.parse.quote(task)] if job.has_ids_at_risk else []
        lines.append([*row, *(cells[position] for position in positions.values()), *key])
    return header_of(job, leading), lines


def header_of(job: JobState, leading: Sequence[str]) -> list[str]:
    """The header of a file that begins with the `leading` columns."""
    return [*leading, *item_column_positions(job, leading), *key_column(job)]


def key_column(job: JobState) -> list[str]:
    """The name of the key's column, if the job's files have one."""
    return [TASK_KEY] if job.has_ids_at_risk else []


def task_of_key(job: JobState, key: str) -> str | None:
    """The job's task that a cell of the key's column names, if it names one."""
    task = urllib.parse.unquote(key.removeprefix(_KEY_PREFIX))
    return task if key.startswith(_KEY_PREFIX) and task in job else None


def item_column_positions(job: JobState, leading: Sequence[str]) -> dict[str, int]:
    """Each item column's position among the items', by its name in a file that is sent out.

    A name that one of crowdsim's own columns has gets `item_` in front.
    """
    columns, positions = job.settings.columns, {}
    taken = set(map(column_names.key, [*leading, *key_column(job)]))
    for position, name in enumerate(columns):
        if name == job.settings.id and column_names.key(name) == TASK:
            continue
        while column_names.key(name) in taken or (name != columns[position] and name in columns):
            name = f"item_{name}"
        positions[name] = position
    return positions
