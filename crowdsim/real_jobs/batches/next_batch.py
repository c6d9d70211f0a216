"""`job next`: recording exports, deciding whether the round is over, and planning a batch."""

import contextlib
import math
from collections import Counter
from typing import Any, TypedDict, Unpack

from crowdsim.common.errors import CrowdsimError, InputError, with_details
from crowdsim.common.files import StrPath
from crowdsim.common.system.event_loops import run_trio
from crowdsim.common.text import counted
from crowdsim.labels.reading.containers import origin_of
from crowdsim.labels.reading.multiple_files import bare_name
from crowdsim.labels.reading.read_options import ParsedReadOptions, ReadOptions
from crowdsim.real_jobs.batches.batch_files import update_batch_files
from crowdsim.real_jobs.batches.intake import Intake, IntakeFlags
from crowdsim.real_jobs.batches.worker_matching import promises_corrections
from crowdsim.real_jobs.budget_checks import raised_limits
from crowdsim.real_jobs.journal.events import (
    AnswersEvent,
    BatchesClosedEvent,
    ExportColumns,
    JournalEvent,
    PlanEvent,
    RoundEndEvent,
)
from crowdsim.real_jobs.journal.job_state import JobState, open_job, open_job_to_write
from crowdsim.real_jobs.replay import Replay, logging_replay
from crowdsim.real_jobs.workers.admission_violations import held_back_names
from crowdsim.real_jobs.workers.worker_review import listed_names


class RoundState(TypedDict):
    """Where a job stands after `job next`."""

    format: int
    round: int
    done: bool
    #: The answers that the waiting batch asks for, in all and of each named crowd.
    requests: int
    requests_by_crowd: dict[str, int]
    spent: float
    #: The path of the batch that is waiting for answers.
    batch: str | None
    folder: str
    #: Whether no new batch was planned.
    repeated: bool
    #: Whether --wait was given.
    waiting: bool
    ended: str | None
    rounds_left: float | None
    #: The money that is reserved for answers still to come.
    held: float
    budget: float | None
    #: The answers that the strategy was still waiting for when the round ended, or would have.
    missing: int
    unanswered: int
    tasks_without_answers: int
    unasked: int
    given_up: int
    #: The workers whom the policy would stop using, and those whom an admission rule would pause.
    listed: list[str]
    held_back: list[str]
    notes: list[str]


class IntakeSummary(TypedDict):
    """What came of the exports that `job next` was given."""

    read: list[ExportColumns]
    new_answers: int
    #: The new answers whose worker had answered that task before.
    second_answers: int
    #: How many earlier answers were revised in each way, and rows left out for each reason.
    revised: dict[str, int]
    left_out: dict[str, int]
    notes: list[str]


class JobNextResult(RoundState, IntakeSummary):
    """What `job next` returns."""

    dry_run: bool


def next(
    folder: StrPath,
    *exports: Any,
    wait: bool = False,
    closed: int | None = None,
    crowd: str | None = None,
    by: str | None = None,
    skip_unknown: bool = False,
    trust_ids: bool = False,
    latest: bool = False,
    budget: float | None = None,
    rounds: int | None = None,
    dry_run: bool = False,
    **reading: Unpack[ReadOptions],
) -> JobNextResult:
    """Record the answers in your platform's exports, end the round, and write the next batch.

    The first call needs no export. If the exports hold nothing new, the round stays open:
    `repeated` is true, and `batch` is the batch that is waiting for answers. `crowdsim.inspect`
    describes the keywords that say how to read an export.

    Args:
        exports: Files or data frames of answers.
        wait: Record the answers, but keep the round open.
        closed: A round's number. No more answers will come for the batches up to that round, so
            the money reserved for them is released.
        crowd: The crowd that the exports' new workers belong to.
        by: The one worker who gave all the answers in the exports.
        skip_unknown: Leave out rows with an unknown task or label, rather than refuse the export.
        trust_ids: Take tasks and labels as they are written, even if the export's other columns
            differ from the batch, or a spreadsheet may have changed them.
        latest: These exports have the last word on their answers, even if they were read before
            or saved earlier than others.
        budget, rounds: Set or raise the job's limits. A job that had ended at one then continues.
        dry_run: Return what would happen, and change nothing. A new batch has no file.
    """
    sources = [
        source for part in exports for source in (part if isinstance(part, list) else [part])
    ]
    sources.sort(key=lambda source: promises_corrections(bare_name(origin_of(source))))
    if by is not None and not (by := str(by).strip()):
        raise InputError("--by needs a worker's name")
    flags = IntakeFlags(
        crowd=crowd, by=by, skip_unknown=skip_unknown, trust_ids=trust_ids, latest=latest
    )
    with contextlib.nullcontext(open_job(folder)) if dry_run else open_job_to_write(folder) as job:
        job.is_dry_run = dry_run
        if job.is_live:
            raise InputError(f"{folder}: follows a Label Studio project; use `crowdsim job serve`")
        if closed is not None and not 1 <= closed <= len(job.batches):
            raise InputError(f"--closed: round {closed} has not started")
        answers, summary = _take_in(job, sources, ParsedReadOptions.of(reading), flags)
        # These are journalled before the strategy runs, so that its failure loses none of them.
        events: list[JournalEvent] = [answers] if answers else []
        events += raised_limits(job.settings, budget, rounds)
        if closed is not None and closed > job.closed_batches:
            events.append(BatchesClosedEvent({"round": closed}))
        if events:
            job.add(*events)
        state = _advance(job, wait=wait)
        moved = {} if dry_run else update_batch_files(job, is_new=not state["repeated"])
    stale = [
        f"{path} was not the batch that the journal has, so it is now {new}. If you restored the "
        "journal from a backup, hand in again every export since that backup."
        for path, new in moved.items()
    ]
    notes = [*summary["notes"], *stale, *state["notes"]]
    return {**state, "dry_run": dry_run, **summary, "notes": notes}


def _take_in(
    job: JobState, sources: list[object], options: ParsedReadOptions, flags: IntakeFlags
) -> tuple[AnswersEvent | None, IntakeSummary]:
    """The event for what is new in the exports, and a summary of it.

    The intake is large, so it is freed here, before the replay begins.
    """
    intake = Intake(job, options, flags)
    for source in sources:
        intake.add(source)
    return intake.event(), {
        "read": intake.read,
        "new_answers": len(intake.new),
        "second_answers": intake.answer_matcher.second_answers,
        "revised": dict(intake.answer_matcher.revised),
        "left_out": dict(+intake.left_out),
        "notes": intake.notes,
    }


def _advance(job: JobState, *, wait: bool) -> RoundState:
    """Replay the journal, and plan the next batch if one is due."""
    try:
        with contextlib.closing(logging_replay(job)) as replay:
            if state := run_trio(lambda: _plan_if_due(replay, wait=wait)):
                return state
        # That strategy has been told that the round is over, so a fresh one is needed.
        with contextlib.closing(logging_replay(job)) as replay:
            run_trio(replay.catch_up)
            missing = replay.planner.expected.total()
            return _round_state(replay, is_due=False, wait=wait, missing=missing)
    except CrowdsimError as error:
        advice = ["The answers are recorded. Fix the strategy and run `job next` again."]
        raise with_details(
            error, [*error.details, *advice * (not job.is_dry_run)]
        ) from error.__cause__


def _answers_since_plan(job: JobState) -> list[AnswersEvent]:
    return [event for event in job.since_plan if isinstance(event, AnswersEvent)]


def _is_declared_over(job: JobState) -> bool:
    """Whether the user has said that nothing more will come in this round."""
    has_empty_export = any(event.details.get("empty") for event in _answers_since_plan(job))
    return job.closed_batches == len(job.batches) or has_empty_export


def _is_due(replay: Replay) -> bool:
    """Whether to plan a batch. The journal alone says so, in case the last call was killed."""
    job, planner = replay.job, replay.planner
    if not job.is_batch_out or _is_declared_over(job):
        return not job.ended
    # Late answers to an older batch do not end this round, unless they fill half of its requests.
    asked = job.batches[-1].answers_asked
    is_begun = planner.commitments.unanswered_of(planner.round) < asked
    has_answers = any(event.rows for event in _answers_since_plan(job))
    return has_answers and (is_begun or 2 * planner.expected.total() <= asked)


async def _plan_if_due(replay: Replay, *, wait: bool) -> RoundState | None:
    """End the round and plan a batch, if that is due.

    Returns None, and stores nothing, if the job would end while most of its last batch may still
    be answered.
    """
    job, planner = replay.job, replay.planner
    await replay.catch_up()
    is_due, missing = _is_due(replay) and not wait, 0
    if is_due:
        missing = planner.expected.total()
        orders = await replay.plan(*[RoundEndEvent({})] * job.is_batch_out)
        is_early = job.is_batch_out and 2 * missing > job.batches[-1].answers_asked
        if not orders and is_early and not _is_declared_over(job):
            return None
        replay.commit(orders, None if orders else planner.ending)
    if job.ended:
        await replay.finish()
    return _round_state(replay, is_due=is_due, wait=wait, missing=missing)


def _round_state(replay: Replay, *, is_due: bool, wait: bool, missing: int) -> RoundState:
    job, planner, notes = replay.job, replay.planner, []
    is_out, left = job.is_batch_out, planner.rounds_left
    if is_due and is_out and (last := len(job.batches) - 1) and missing:
        notes.append(
            f"Round {last} ended without {counted(missing, 'answer')} that the strategy asked for. "
            "The new batch asks again for any that are still needed, so close the old batch on "
            "your platform."
        )
    closable = len(job.batches) - is_out
    is_held = any(map(planner.commitments.unanswered_of, range(1, closable + 1)))
    if is_held and job.settings.policy.budget and replay.held:
        notes.append(
            "Money stays reserved for missing answers, in case they arrive late. Once you have "
            f"closed the old batches on your platform, pass --closed {closable} to release it."
        )
    return {
        "format": 1,
        "round": len(job.batches),
        "done": job.ended is not None,
        "requests": job.batches[-1].answers_asked if is_out else 0,
        "requests_by_crowd": _by_crowd(job.batches[-1]) if is_out else {},
        "spent": replay.spent,
        "batch": None if job.is_dry_run and is_due else job.waiting_batch_path,
        "folder": str(job.folder),
        "repeated": not is_due,
        "waiting": wait,
        "ended": job.ended,
        "rounds_left": None if left == math.inf else left,
        "held": replay.held,
        "budget": job.settings.policy.budget,
        "missing": missing,
        "unanswered": planner.commitments.unanswered,
        "tasks_without_answers": replay.tasks_without_answers,
        "unasked": planner.unasked,
        "given_up": planner.given_up,
        "listed": listed_names(replay),
        "held_back": held_back_names(replay),
        "notes": [*notes, *replay.notes()],
    }


def _by_crowd(plan: PlanEvent) -> dict[str, int]:
    """The answers that a batch asks of each crowd, leaving out those asked of anyone."""
    asked: Counter[str] = Counter()
    for _, crowd, answers in plan.rows:
        asked.update({crowd: answers} if crowd else {})
    return dict(asked)
