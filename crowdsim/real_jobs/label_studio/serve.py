"""`crowdsim.job.serve`."""

import contextlib
import math
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, Unpack

from crowdsim.common import limits
from crowdsim.common.errors import InputError, unknown
from crowdsim.common.files import StrPath
from crowdsim.common.number_formats import money
from crowdsim.common.parameters import Bounds
from crowdsim.common.system.event_loops import run_trio
from crowdsim.common.text import counted
from crowdsim.real_jobs.journal.job_state import JobState, is_job, open_record, writing
from crowdsim.real_jobs.journal.storage import Event
from crowdsim.real_jobs.label_studio.answer_origins import ANSWERS, GOLD, Origins
from crowdsim.real_jobs.label_studio.client import Studio, Unreachable
from crowdsim.real_jobs.label_studio.notices import notes, progress_line, why_waiting
from crowdsim.real_jobs.label_studio.project_copy import SERVER_ID, Mirror
from crowdsim.real_jobs.label_studio.project_setup import attach, events_of_project
from crowdsim.real_jobs.label_studio.sync_step import Follower, why_no_budget
from crowdsim.real_jobs.outcome.admission_list import held_back
from crowdsim.real_jobs.outcome.worker_review import listed_names
from crowdsim.real_jobs.setup.policy_options import PolicyOptions, check_as_started
from crowdsim.real_jobs.setup.start import create

T = TypeVar("T")
Say = Callable[[str], None]

#: The server is read again after so many changes, since people go on labelling meanwhile.
_CHANGES_A_STEP = 200
_MOST_SECONDS_BETWEEN_TRIES = 30.0
#: A wait is explained after so many checks with no progress, or so many seconds if that is less.
_QUIET_CHECKS, _QUIET_SECONDS = 12, 60


def serve(
    folder: StrPath,
    *,
    label_studio: str,
    project: int,
    label: str | None = None,
    id: str | None = None,
    annotators: int | None = None,
    imported: str | None = None,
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

    If the server hands out more work than the budget covers, it closes every task and raises
    `InputError`. No answer is lost, and calling it again continues the job.

    Args:
        label_studio: The server's address.
        project: The project's number.
        label: The name of the project's question, if it has several.
        id: The field of a task's data that holds its id. By default, Label Studio's number is used.
        annotators: How many people label. By default, everybody who has an account.
        imported: Whether imported annotations that are marked as ground truth are "answers" or
            "gold". An import marks them unless it is told not to, so the default is "answers".
        every: Seconds between checks of the server.
        once: Check the server and update its tasks once, and then return.
        dry_run: Return the `changes` that would be made, without changing the server or the folder.
        progress: A function that is called with each progress message.
    """
    Bounds(1, limits.WORKERS).check("--annotators", annotators)
    Bounds(0.05, 86_400).check("--every", every)
    if imported not in (None, ANSWERS, GOLD):
        raise InputError(f"--imported: {unknown('value', imported, (ANSWERS, GOLD))}")
    studio, say = Studio(label_studio, project), progress or (lambda _line: None)
    is_patient = not (once or dry_run)
    with contextlib.ExitStack() as stack:
        if is_job(folder):
            record = open_record(folder) if dry_run else stack.enter_context(writing(folder))
            check_as_started(record.settings, policy)
            question = label or (record.studio or {}).get("question")
            has_met = is_patient and record.studio is not None
            mirror = _tried(lambda: Mirror(studio, question, record.settings.id), say, has_met)
            origins = Origins.of(record, mirror.tasks, imported)
        else:
            mirror, origins = Mirror(studio, label, id or SERVER_ID), Origins(imported or ANSWERS)
            record = JobState(Path(folder), events_of_project(mirror, origins, project, policy))
            if not dry_run:
                create(Path(folder), record.events)
                record = stack.enter_context(writing(folder))
        record.is_dry = dry_run
        changed = record.raised_limits(policy.get("budget"), None)
        budget = record.settings.terms.policy.budget
        problem = why_no_budget(mirror.project, policy.get("budget") or budget)
        # A job that is already spending its budget has tasks to close before it stops.
        if problem and (dry_run or not (budget and record.batches)):
            raise InputError(problem)
        attach(record, mirror, project)
        raised = [
            f"--budget raises the budget from {money(budget)} to {money(one.details['budget'])}"
            for one in changed
            if budget
        ]
        for line in raised if is_patient else ():
            say(f"Note: {line}")
        if annotators not in (None, record.annotators):
            changed.append(Event("team", {"annotators": annotators}))
        if changed:
            record.add(*changed)
        follower = stack.enter_context(contextlib.closing(Follower(record, mirror, origins)))
        follower.take_in()
        changes = follower.changes()
        if is_patient:
            _follow(follower, every, say)
        elif not dry_run:
            for change in changes:
                follower.make(change)
        if follower.why_stopped and not dry_run:
            raise InputError(
                f"{follower.why_stopped}. Every task is now closed, and every answer is recorded. "
                "To continue, run this again"
            )
        said = [*raised, follower.why_stopped, *notes(follower).values(), why_waiting(follower)]
        record, replay = follower.record, follower.replay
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
            "tasks_without_answers": replay.tasks_without_answers,
            "spent": replay.spent,
            "listed": listed_names(replay),
            "held_back": held_back(replay),
            "notes": [*filter(None, said), *replay.remarks()],
        }


def _follow(follower: Follower, every: float, say: Say) -> None:
    noted, last_line, quiet, is_checked = set[str](), "", 0, True
    patience = min(_QUIET_CHECKS, math.ceil(_QUIET_SECONDS / every))
    while True:
        for subject, note in notes(follower).items():
            if subject not in noted:
                noted.add(subject)
                say(f"Note: {note}")
        changes = follower.changes()
        is_behind = len(changes) > _CHANGES_A_STEP
        if is_behind:
            say(f"{counted(len(changes), 'task')} still to open or close")
        for change in changes if follower.why_stopped else changes[:_CHANGES_A_STEP]:
            _tried(lambda: follower.make(change), say)  # noqa: B023
        has_ended = follower.record.ended is not None
        if follower.why_stopped or (has_ended and is_checked and not is_behind):
            return
        line = progress_line(follower)
        quiet = 0 if line != last_line or is_behind else quiet + 1
        if line != last_line:
            say(last_line := line)
        if quiet == patience and (why := why_waiting(follower)):
            say(why)
        time.sleep(0 if is_behind or has_ended else every)
        # It ends only on a full reading, since that alone shows every change.
        is_checked = _tried(lambda: follower.mirror.refresh(in_full=has_ended), say)  # noqa: B023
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
