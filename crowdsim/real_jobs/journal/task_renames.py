"""Freeing a task's name for a new task, by renaming the old one throughout the earlier events."""

from collections.abc import Iterable, Mapping

import attrs

from crowdsim.real_jobs.journal.storage import Event

RENAMED = "renamed"

#: The details of an event that list tasks, or are keyed by them. Rows all begin with a task.
_TASK_DETAILS = ("tasks", "truths")


def with_renames(events: Iterable[Event]) -> list[Event]:
    """The events as if each task had always had its latest name. One renamed to None is gone.

    Every event keeps its place, and doing this a second time changes nothing.
    """
    found: list[Event] = []
    for event in events:
        if event.kind == RENAMED and (names := event.details["names"]):
            found = [_renamed(earlier, names) for earlier in found]
            found.append(attrs.evolve(event, details={"names": {}}))
        else:
            found.append(event)
    return found


def _renamed(event: Event, names: Mapping[str, str | None]) -> Event:
    details = dict(event.details)
    for key in details.keys() & _TASK_DETAILS:
        old = details[key]
        kept = {new: task for task in old if (new := names.get(task, task))}
        details[key] = {n: old[t] for n, t in kept.items()} if isinstance(old, dict) else list(kept)
    rows = [(new, *rest) for task, *rest in event.rows if (new := names.get(task, task))]
    is_same = details == event.details and rows == list(event.rows)
    return event if is_same else attrs.evolve(event, details=details, rows=rows)
