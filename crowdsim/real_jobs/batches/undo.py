"""`crowdsim.job.undo`."""

from collections.abc import Sequence
from typing import Any

from crowdsim.common.errors import InputError
from crowdsim.common.files import StrPath
from crowdsim.real_jobs.batches.batch_csv import update_batches
from crowdsim.real_jobs.journal import storage
from crowdsim.real_jobs.journal.job_state import JobState, answers_asked, writing
from crowdsim.real_jobs.journal.storage import Event
from crowdsim.real_jobs.replay import logged

#: What the user gives a job, and what the job then does by itself.
_GIVEN = ("answers", "closed", "limits", "settings", "items", "dropped", "checked")
_PLANNED = ("round", "plan")


def undo(folder: StrPath, *, keep_batch: bool = False, redo: bool = False) -> dict[str, Any]:
    """Take back what you last gave the job, and the batch that was planned from it.

    That is the exports and flags of one call of `next`, one call of `change`, or an audit's
    checked file. Call it again to go further back. The journal keeps what is taken back.

    Args:
        keep_batch: Keep that batch and its reserved money, because it has gone out already.
        redo: Put back what the last call of `undo` took.
    """
    if keep_batch and redo:
        raise InputError("--redo puts back all that was undone, so it cannot go with --keep-batch")
    with writing(folder) as before:
        events = [_last_undo(before)] if redo else _last_step(before, keep_batch=keep_batch)
        numbers = {id(event): number for number, event in enumerate(before.history, 1)}
        event = Event("undo", {"events": [numbers[id(one)] for one in events]})
        try:
            record = JobState(before.folder, [*before.history, event])
        except ValueError:
            raise InputError(
                "--keep-batch: the batch asks for items or a crowd that this would take back, so "
                "nothing was undone. Keep both, or undo both"
            ) from None
        storage.append(record.folder, [event])
        replay = logged(record)
        moved = update_batches(record)
    if redo:
        events = [before.history[number - 1] for number in events[0].details["events"]]
    planned = [one for one in events if one.kind == "plan" and one.rows]
    return {
        "format": 1,
        "folder": str(folder),
        "redo": redo,
        **_contents(events),
        "batches": len(planned),
        "requests": sum(map(answers_asked, planned)),
        "withdrawn": [str(path) for path in moved.values()],
        "round": len(record.batches),
        "done": record.ended is not None,
        "batch": record.batch_out,
        "spent": replay.spent,
    }


def _last_step(record: JobState, *, keep_batch: bool) -> list[Event]:
    later = record.events[3:]  # After the settings, items and gold that it started with.
    given = [event for event in later if event.kind in _GIVEN]
    if record.studio and not (given and given[-1].kind == "checked"):
        raise InputError(
            f"{record.folder}: follows a Label Studio project, so correct answers there, and "
            "settings with `crowdsim job change`"
        )
    step = [event for event in given if event.at == given[-1].at]
    if not (step and step[-1].kind == "checked"):  # No batch depends on an audit.
        since = later[later.index(step[-1]) :] if step else later
        planned = [event for event in since if event.kind in _PLANNED]
        step += [] if keep_batch and any(event.rows for event in planned) else planned
    if not step:
        raise InputError(f"{record.folder}: has nothing to undo")
    return step


def _last_undo(record: JobState) -> Event:
    """The last that is in force, if nothing has been built on it."""
    history, redone = record.history, set[int]()
    for number in range(len(history), 0, -1):
        if (event := history[number - 1]).kind in (*_GIVEN, *_PLANNED):
            break
        if event.kind == "undo" and number not in redone:
            if history[(first := event.details["events"][0]) - 1].kind != "undo":
                return event
            redone.add(first)
    raise InputError(f"{record.folder}: has nothing to redo, which works only right after an undo")


def _contents(events: Sequence[Event]) -> dict[str, Any]:
    def details(kind: str, key: str) -> list[Any]:
        return [one for event in events if event.kind == kind for one in event.details.get(key, ())]

    kinds = {event.kind for event in events}
    return {
        "files": [one["file"] for one in details("answers", "read")],
        "answers": sum(len(event.rows) for event in events if event.kind == "answers"),
        "revised": len(details("answers", "revised")),
        "checked": len(details("checked", "truths")),
        "items": sum(len(event.rows) for event in events if event.kind == "items"),
        "settings": not kinds.isdisjoint(("settings", "limits", "dropped")),
        "closed": "closed" in kinds,
    }
