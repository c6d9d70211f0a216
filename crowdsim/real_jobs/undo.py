"""`job undo`: taking back what the user last gave a job, and putting it back again."""

from collections.abc import Sequence
from typing import TypedDict

from crowdsim.common.errors import InputError
from crowdsim.common.files import StrPath
from crowdsim.real_jobs.batches.batch_files import update_batch_files
from crowdsim.real_jobs.journal import sqlite_storage
from crowdsim.real_jobs.journal.events import (
    AnswersEvent,
    BatchesClosedEvent,
    CheckedEvent,
    DroppedWorkersEvent,
    ItemsEvent,
    JournalEvent,
    LimitsEvent,
    PlanEvent,
    RoundEndEvent,
    SettingsEvent,
    UndoEvent,
)
from crowdsim.real_jobs.journal.job_state import JobState, open_job_to_write
from crowdsim.real_jobs.replay import rewrite_log

#: What the user gives a job, and what the job then does by itself.
_GIVEN = (
    AnswersEvent, BatchesClosedEvent, LimitsEvent, SettingsEvent, ItemsEvent, DroppedWorkersEvent,
    CheckedEvent,
)  # fmt: skip
_PLANNED = (RoundEndEvent, PlanEvent)


class UndoneContents(TypedDict):
    """What the user had given in the step that is taken back, or put back."""

    #: The names of the exports.
    files: list[str]
    answers: int
    revised: int
    checked: int
    items: int
    #: Whether the step changed any setting, and whether it closed batches.
    settings: bool
    closed: bool


class JobUndoResult(UndoneContents):
    """What `job undo` returns."""

    format: int
    folder: str
    redo: bool
    #: The batches that go with the step, and the answers that they ask for.
    batches: int
    requests: int
    #: Where those batches' files were moved to.
    withdrawn: list[str]
    round: int
    done: bool
    batch: str | None
    spent: float


def undo(folder: StrPath, *, keep_batch: bool = False, redo: bool = False) -> JobUndoResult:
    """Take back what you last gave the job, and the batch that was planned from it.

    That is the exports and flags of one call of `next`, one call of `change`, or an audit's
    checked file. Call it again to go further back. The journal keeps what is taken back.

    Args:
        keep_batch: Keep that batch and its reserved money, because it has gone out already.
        redo: Put back what the last call of `undo` took.
    """
    if keep_batch and redo:
        raise InputError("--redo puts back all that was undone, so it cannot go with --keep-batch")
    with open_job_to_write(folder) as before:
        last_undo = _last_undo(before) if redo else None
        events = [last_undo] if last_undo else _last_step(before, keep_batch=keep_batch)
        numbers = {id(event): number for number, event in enumerate(before.history, 1)}
        event = UndoEvent({"events": [numbers[id(undone)] for undone in events]})
        try:
            job = JobState(before.folder, [*before.history, event])
        except ValueError:
            raise InputError(
                "--keep-batch: the batch asks for items or a crowd that this would take back, so "
                "nothing was undone. Keep both, or undo both"
            ) from None
        sqlite_storage.append(job.folder, [event])
        replay = rewrite_log(job)
        moved = update_batch_files(job)
    if last_undo:
        events = [before.history[number - 1] for number in last_undo.details["events"]]
    planned = [event for event in events if isinstance(event, PlanEvent) and event.rows]
    return {
        "format": 1,
        "folder": str(folder),
        "redo": redo,
        **_contents(events),
        "batches": len(planned),
        "requests": sum(batch.answers_asked for batch in planned),
        "withdrawn": [str(path) for path in moved.values()],
        "round": len(job.batches),
        "done": job.ended is not None,
        "batch": job.waiting_batch_path,
        "spent": replay.spent,
    }


def _last_step(job: JobState, *, keep_batch: bool) -> list[JournalEvent]:
    """The events of the user's last command, and those that were planned from it."""
    later = job.events[3:]  # After the settings, items and gold that it started with.
    given = [event for event in later if isinstance(event, _GIVEN)]
    if job.is_live and not (given and isinstance(given[-1], CheckedEvent)):
        raise InputError(
            f"{job.folder}: follows a Label Studio project, so correct answers there, and "
            "settings with `crowdsim job change`"
        )
    step: list[JournalEvent] = [event for event in given if event.at == given[-1].at]
    if not (step and isinstance(step[-1], CheckedEvent)):  # No batch depends on an audit.
        since = later[later.index(step[-1]) :] if step else later
        planned = [event for event in since if isinstance(event, _PLANNED)]
        step += [] if keep_batch and any(event.rows for event in planned) else planned
    if not step:
        raise InputError(f"{job.folder}: has nothing to undo")
    return step


def _last_undo(job: JobState) -> UndoEvent:
    """The last undo that is in force. It is refused if anything has been built on it."""
    history, redone = job.history, set[int]()
    for number in range(len(history), 0, -1):
        if isinstance(event := history[number - 1], _GIVEN + _PLANNED):
            break
        if isinstance(event, UndoEvent) and number not in redone:
            if not isinstance(history[(first := event.details["events"][0]) - 1], UndoEvent):
                return event
            redone.add(first)
    raise InputError(f"{job.folder}: has nothing to redo, which works only right after an undo")


def _contents(events: Sequence[JournalEvent]) -> UndoneContents:
    intakes = [event for event in events if isinstance(event, AnswersEvent)]
    checks = [event for event in events if isinstance(event, CheckedEvent)]
    of_settings = (SettingsEvent, LimitsEvent, DroppedWorkersEvent)
    return {
        "files": [read["file"] for event in intakes for read in event.details.get("read", ())],
        "answers": sum(len(event.rows) for event in intakes),
        "revised": sum(len(event.details.get("revised", ())) for event in intakes),
        "checked": sum(len(event.details["truths"]) for event in checks),
        "items": sum(len(event.rows) for event in events if isinstance(event, ItemsEvent)),
        "settings": any(isinstance(event, of_settings) for event in events),
        "closed": any(isinstance(event, BatchesClosedEvent) for event in events),
    }
