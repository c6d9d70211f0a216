"""`job serve`: running a job on a Label Studio project, until it is done or just once."""

import contextlib
import math
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypedDict, TypeVar, Unpack

from crowdsim.common import limits
from crowdsim.common.errors import InputError, unknown
from crowdsim.common.files import StrPath
from crowdsim.common.number_formats import money
from crowdsim.common.parameters import Bounds
from crowdsim.common.system.event_loops import run_trio
from crowdsim.common.text import counted
from crowdsim.real_jobs.budget_checks import raised_limits
from crowdsim.real_jobs.journal.events import JournalEvent, TeamSizeEvent
from crowdsim.real_jobs.journal.job_state import JobState, is_job, open_job, open_job_to_write
from crowdsim.real_jobs.label_studio.answer_origins import ANSWERS, GOLD, AnswerOrigins
from crowdsim.real_jobs.label_studio.client import LabelStudioClient, Unreachable
from crowdsim.real_jobs.label_studio.notices import notes_by_subject, progress_line, why_waiting
from crowdsim.real_jobs.label_studio.overspending import why_budget_is_unsafe
from crowdsim.real_jobs.label_studio.project_cache import SERVER_ID, ProjectCache
from crowdsim.real_jobs.label_studio.project_setup import attach_to_project, events_of_project
from crowdsim.real_jobs.label_studio.project_sync import ProjectSync, TaskUpdate
from crowdsim.real_jobs.setup.policy_options import PolicyOptions, check_as_started
from crowdsim.real_jobs.setup.start import create_job
from crowdsim.real_jobs.workers.admission_violations import held_back_names
from crowdsim.real_jobs.workers.worker_review import listed_names

T = TypeVar("T")
#: A function that is called with each progress message.
_ShowProgress = Callable[[str], None]

#: The server is read again after this many changes, since people go on labelling meanwhile.
_CHANGES_A_STEP = 200
_MOST_SECONDS_BETWEEN_TRIES = 30.0
#: A wait is explained after this many checks with no progress, or seconds if those pass sooner.
_QUIET_CHECKS, _QUIET_SECONDS = 12, 60


class JobServeResult(TypedDict):
    """What `job serve` returns."""

    format: int
    folder: str
    dry_run: bool
    #: With --once or --dry-run, the tasks that were opened or closed, or would have been.
    changes: list[TaskUpdate]
    done: bool
    ended: str | None
    answers: int
    tasks_without_answers: int
    spent: float
    #: The workers whom the policy would stop using, and those whom an admission rule would pause.
    listed: list[str]
    held_back: list[str]
    notes: list[str]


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
    progress: Callable[[str], None] | None = None,
    **policy: Unpack[PolicyOptions],
) -> JobServeResult:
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
    client, say = LabelStudioClient(label_studio, project), progress or (lambda _line: None)
    keeps_running = not (once or dry_run)
    with contextlib.ExitStack() as stack:
        if is_job(folder):
            job = open_job(folder) if dry_run else stack.enter_context(open_job_to_write(folder))
            check_as_started(job.settings, policy)
            question = label or (job.project["question"] if job.project else None)
            should_retry = keeps_running and job.is_live
            project_cache = _with_retries(
                lambda: ProjectCache(client, question, job.settings.id), say, should_retry
            )
            origins = AnswerOrigins.of(job, project_cache.tasks, imported)
        else:
            project_cache = ProjectCache(client, label, id or SERVER_ID)
            origins = AnswerOrigins(imported or ANSWERS)
            job = JobState(Path(folder), events_of_project(project_cache, origins, project, policy))
            if not dry_run:
                create_job(Path(folder), job.events)
                job = stack.enter_context(open_job_to_write(folder))
        job.is_dry_run = dry_run
        limit_events = raised_limits(job.settings, policy.get("budget"), None)
        budget = job.settings.policy.budget
        problem = why_budget_is_unsafe(project_cache.project, policy.get("budget") or budget)
        # A job that is already spending its budget has tasks to close before it stops.
        if problem and (dry_run or not (budget and job.batches)):
            raise InputError(problem)
        attach_to_project(job, project_cache, project)
        raised = [
            f"--budget raises the budget from {money(budget)} to {money(event.details['budget'])}"
            for event in limit_events
            if budget
        ]
        for line in raised if keeps_running else ():
            say(f"Note: {line}")
        events: list[JournalEvent] = [*limit_events]
        if annotators is not None and annotators != job.annotators:
            events.append(TeamSizeEvent({"annotators": annotators}))
        if events:
            job.add(*events)
        sync = stack.enter_context(contextlib.closing(ProjectSync(job, project_cache, origins)))
        sync.take_in()
        changes = sync.changes()
        if keeps_running:
            _run_until_done(sync, every, say)
        elif not dry_run:
            for change in changes:
                sync.apply_change(change)
        if sync.why_stopped and not dry_run:
            raise InputError(
                f"{sync.why_stopped}. Every task is now closed, and every answer is recorded. "
                "To continue, run this again"
            )
        notes = [*raised, sync.why_stopped, *notes_by_subject(sync).values(), why_waiting(sync)]
        job, replay = sync.job, sync.replay
        if job.ended:
            run_trio(replay.finish)
        return {
            "format": 1,
            "folder": str(folder),
            "dry_run": dry_run,
            "changes": [] if keeps_running else changes,
            "done": job.ended is not None,
            "ended": job.ended,
            "answers": len(job.answers),
            "tasks_without_answers": replay.tasks_without_answers,
            "spent": replay.spent,
            "listed": listed_names(replay),
            "held_back": held_back_names(replay),
            "notes": [*filter(None, notes), *replay.notes()],
        }


def _run_until_done(sync: ProjectSync, every: float, say: _ShowProgress) -> None:
    """Check the server and update its tasks, again and again until the job ends or must stop."""
    noted, last_line, quiet, was_read_in_full = set[str](), "", 0, True
    quiet_checks = min(_QUIET_CHECKS, math.ceil(_QUIET_SECONDS / every))
    while True:
        for subject, note in notes_by_subject(sync).items():
            if subject not in noted:
                noted.add(subject)
                say(f"Note: {note}")
        changes = sync.changes()
        is_behind = len(changes) > _CHANGES_A_STEP
        if is_behind:
            say(f"{counted(len(changes), 'task')} still to open or close")
        for change in changes if sync.why_stopped else changes[:_CHANGES_A_STEP]:
            _with_retries(lambda: sync.apply_change(change), say)  # noqa: B023
        has_ended = sync.job.ended is not None
        if sync.why_stopped or (has_ended and was_read_in_full and not is_behind):
            return
        line = progress_line(sync)
        quiet = 0 if line != last_line or is_behind else quiet + 1
        if line != last_line:
            say(last_line := line)
        if quiet == quiet_checks and (why := why_waiting(sync)):
            say(why)
        time.sleep(0 if is_behind or has_ended else every)
        # It ends only on a full reading, since that alone shows every change.
        was_read_in_full = _with_retries(lambda: sync.project_cache.refresh(in_full=has_ended), say)  # noqa: B023
        sync.take_in()


def _with_retries(call: Callable[[], T], say: _ShowProgress, should_retry: bool = True) -> T:
    """Make the call. With `should_retry`, repeat it for as long as the server does not answer."""
    pause = 0.0
    while True:
        try:
            return call()
        except Unreachable as problem:
            if not should_retry:
                raise
            if not pause:
                say(f"{problem}; trying again until it does")
        time.sleep(pause := min(2 * pause or 0.5, _MOST_SECONDS_BETWEEN_TRIES))
