"""Freeing a task's name for a new task, by renaming the old one throughout the earlier events."""

from collections.abc import Iterable, Mapping

import attrs

from crowdsim.common.json_types import Document
from crowdsim.real_jobs.journal.events import JournalEvent, RenamesEvent

#: The details of an event that list tasks, or are keyed by them.
_TASK_DETAILS = ("tasks", "truths")


def with_renames(events: Iterable[JournalEvent]) -> list[JournalEvent]:
    """The events as if each task had always had its latest name. One renamed to None is gone.

    Every event keeps its position, and doing this a second time changes nothing.
    """
    renamed: list[JournalEvent] = []
    for event in events:
        if isinstance(event, RenamesEvent) and (names := event.details["names"]):
            renamed = [_renamed(earlier, names) for earlier in renamed]
            renamed.append(RenamesEvent({"names": {}}, at=event.at))
        else:
            renamed.append(event)
    return renamed


def _renamed(event: JournalEvent, names: Mapping[str, str | None]) -> JournalEvent:
    details: Document = dict(event.details)
    for key in details.keys() & _TASK_DETAILS:
        tasks = details[key]
        old_names = {new: task for task in tasks if (new := names.get(task, task))}
        if isinstance(tasks, dict):
            details[key] = {new: tasks[old] for new, old in old_names.items()}
        else:
            details[key] = list(old_names)
    rows = [(new, *rest) for task, *rest in event.rows if (new := names.get(task, task))]
    is_same = details == event.details and rows == list(event.rows)
    return event if is_same else attrs.evolve(event, details=details, rows=rows)
