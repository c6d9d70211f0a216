"""`crowdsim.job.serve`."""

import contextlib
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, Unpack

from crowdsim import limits
from crowdsim.files import StrPath
from crowdsim.job.admitting import held_back
from crowdsim.job.journal import Event
from crowdsim.job.people import listed_names
from crowdsim.job.policy import PolicyOptions, check_as_started
from crowdsim.job.record import Record, is_job, open_record, writing
from crowdsim.job.starting import create
from crowdsim.job.studio.attaching import attach, check_skips, events_of_project
from crowdsim.job.studio.client import Studio, Unreachable
from crowdsim.job.studio.follower import Follower
from crowdsim.job.studio.mirror import SERVER_ID, Mirror
from crowdsim.plugin.params import Bounds
from crowdsim.system.loops import run_trio
from crowdsim.text import counted

T = TypeVar("T")
Say = Callable[[str], None]

#: The server is read again after so many changes, since people go on labelling meanwhile.
_CHANGES_A_STEP = 200
_MOST_SECONDS_BETWEEN_TRIES = 30.0


def serve(
    folder: StrPath,
    *,
    label_studio: str,
    project: int,
    label: str | None = None,
    id: str | None = None,
    annotators: int | None = None,
    every: float = 5.0,
    once: bool = False,
    dry_run: bool = False,
    progress: Say | None = None,
    **policy: Unpack[PolicyOptions],
) -> dict[str, Any]:
    """Run a job on a Label Studio project, reopening the tasks that need another answer.

    It returns when the job is done. The API token is read from LABEL_STUDIO_API_KEY. If the folder
    holds no job yet, one is started with the project's tasks and options. Its policy is given by
    the same keywords as in `start`, and is bayes-guard by default.

    Args:
        label_studio: The server's address.
        project: The project's number.
        label: The name of the project's question, if it has several.
        id: The field of a task's data that holds its id. By default, Label Studio's number is used.
        annotators: How many people label. By default, everybody who has an account.
        every: Seconds between checks of the server.
        once: Check the server and update its tasks once, and then return.
        dry_run: Return the `changes` that would be made, without changing the server or the folder.
        progress: A function that is called with each progress message.
    """
    Bounds(1, limits.WORKERS).check("--annotators", annotators)
    Bounds(0.05, 86_400).check("--every", every)
    studio, say = Studio(label_studio, project), progress or (lambda _line: None)
    is_patient = not (once or dry_run)
    with contextlib.ExitStack() as stack:
        if is_job(folder):
            record = open_record(folder) if dry_run else stack.enter_context(writing(folder))
            check_as_started(record.settings, policy)
            question = label or (record.studio or {}).get("question")
            has_met = is_patient and record.studio is not None
            mirror = _tried(lambda: _read(studio, question, record.settings.id), say, has_met)
        else:
            mirror = _read(studio, label, id or SERVER_ID)
            record = Record(Path(folder), events_of_project(mirror, project, policy))
            if not dry_run:
                create(Path(folder), record.events)
                record = stack.enter_context(writing(folder))
        record.is_dry = dry_run
        check_skips(record, mirror)
        attach(record, mirror, project)
        changed = record.raised_limits(policy.get("budget"), None)
        if annotators not in (None, record.annotators):
            changed.append(Event("team", {"annotators": annotators}))
        if changed:
            record.add(*changed)
        follower = stack.enter_context(contextlib.closing(Follower(record, mirror)))
        follower.take_in()
        changes = follower.changes()
        if is_patient:
            _follow(follower, mirror, every, say)
        elif not dry_run:
            for change in changes:
                follower.make(change)
        replay = follower.replay
        if record.ended:
            run_trio(replay.finish)
        return {
            "format": 1,
            "folder": str(folder),
            "dry_run": dry_run,
            "changes": [] if is_patient else changes,
            "done": record.ended is not None,
            "ended": record.ended,
            "answers": len(record.answers),
            "spent": replay.spent,
            "listed": listed_names(replay),
            "held_back": held_back(replay),
            "notes": [*mirror.notes, *filter(None, [follower.why_stuck()]), *replay.remarks()],
        }


def _read(studio: Studio, question: str | None, id_column: str) -> Mirror:
    mirror = Mirror(studio, question, id_column)
    mirror.refresh(in_full=True)
    return mirror


def _follow(follower: Follower, mirror: Mirror, every: float, say: Say) -> None:
    record, said, is_checked = follower.record, "", True
    while True:
        changes = follower.changes()
        for change in changes[:_CHANGES_A_STEP]:
            _tried(lambda: follower.make(change), say)  # noqa: B023
        is_behind = len(changes) > _CHANGES_A_STEP
        if record.ended and is_checked and not is_behind:
            return
        books = follower.replay.foreman.books
        line = follower.why_stuck() or (
            f"{books.brief.tasks - books.undecided:,} of {counted(books.brief.tasks, 'task')} "
            f"decided, with {counted(len(record.answers), 'answer')}"
        )
        if line != said:
            say(said := line)
        time.sleep(0 if is_behind or record.ended else every)
        # It ends only on a full reading, since that alone shows deletions.
        is_checked = _tried(lambda: mirror.refresh(in_full=record.ended is not None), say)
        follower.take_in()


def _tried(call: Callable[[], T], say: Say, is_patient: bool = True) -> T:
    """Make the call; if patient, repeat it for as long as the server does not answer."""
    pause = 0.0
    while True:
        try:
            return call()
        except Unreachable as problem:
            if not is_patient:
                raise
            if not pause:
                say(f"{problem}; trying again until it does")
        time.sleep(pause := min(2 * pause or 0.5, _MOST_SECONDS_BETWEEN_TRIES))
