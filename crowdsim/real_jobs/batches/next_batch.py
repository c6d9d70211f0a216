"""`crowdsim.job.next`."""

import contextlib
import math
from collections import Counter
from typing import Any, Unpack

from crowdsim.common.errors import CrowdsimError, InputError, with_details
from crowdsim.common.files import StrPath
from crowdsim.common.system.event_loops import run_trio
from crowdsim.common.text import counted
from crowdsim.labels.reading.containers import origin_of
from crowdsim.labels.reading.multiple_files import bare_name
from crowdsim.labels.reading.options import Options, ReadOptions
from crowdsim.real_jobs.batches.batch_csv import update_batches
from crowdsim.real_jobs.batches.intake import Flags, Intake
from crowdsim.real_jobs.batches.worker_matching import promises_corrections
from crowdsim.real_jobs.journal.job_state import JobState, answers_asked, open_record, writing
from crowdsim.real_jobs.journal.storage import Event
from crowdsim.real_jobs.outcome.admission_list import held_back
from crowdsim.real_jobs.outcome.worker_review import listed_names
from crowdsim.real_jobs.replay import Replay, directing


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
) -> dict[str, Any]:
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
    sources = [one for part in exports for one in (part if isinstance(part, list) else [part])]
    sources.sort(key=lambda source: promises_corrections(bare_name(origin_of(source))))
    if by is not None and not (by := str(by).strip()):
        raise InputError("--by needs a worker's name")
    flags = Flags(crowd=crowd, by=by, skip_unknown=skip_unknown, trust_ids=trust_ids, latest=latest)
    with contextlib.nullcontext(open_record(folder)) if dry_run else writing(folder) as record:
        record.is_dry = dry_run
        if record.studio:
            raise InputError(f"{folder}: follows a Label Studio project; use `crowdsim job serve`")
        if closed is not None and not 1 <= closed <= len(record.batches):
            raise InputError(f"--closed: round {closed} has not started")
        answers, read = _read(record, sources, Options.of(reading), flags)
        # These are journalled before the strategy runs, so that its failure loses none of them.
        news = [*filter(None, [answers]), *record.raised_limits(budget, rounds)]
        if closed is not None and closed > record.closed:
            news.append(Event("closed", {"round": closed}))
        if news:
            record.add(*news)
        found = _moved_on(record, wait=wait)
        moved = {} if dry_run else update_batches(record, is_new=not found["repeated"])
    stale = [
        f"{path} was not the batch that the journal has, so it is now {new}. If you restored the "
        "journal from a backup, hand in again every export since that backup."
        for path, new in moved.items()
    ]
    notes = [*read["notes"], *stale, *found["notes"]]
    return {**found, "dry_run": dry_run, **read, "notes": notes}


def _read(
    record: JobState, sources: list[Any], options: Options, flags: Flags
) -> tuple[Event | None, dict[str, Any]]:
    """What is new, and what to say of it. The intake is large, so it goes before the replay."""
    intake = Intake(record, options, flags)
    for source in sources:
        intake.add(source)
    return intake.event(), {
        "read": intake.read,
        "new_answers": len(intake.new),
        "second_answers": intake.reconciler.second_answers,
        "revised": dict(intake.reconciler.revised),
        "left_out": dict(+intake.left_out),
        "notes": intake.notes,
    }


def _moved_on(record: JobState, *, wait: bool) -> dict[str, Any]:
    try:
        with directing(record) as replay:
            if found := run_trio(lambda: _move_on(replay, wait=wait)):
                return found
        # That strategy has been told that the round is over, so a fresh one is needed.
        with directing(record) as replay:
            run_trio(replay.catch_up)
            return _state(replay, is_due=False, wait=wait, missing=replay.planner.expected.total())
    except CrowdsimError as error:
        advice = ["The answers are recorded. Fix the strategy and run `job next` again."]
        raise with_details(
            error, [*error.details, *advice * (not record.is_dry)]
        ) from error.__cause__


def _is_declared_over(record: JobState) -> bool:
    """Whether the user has said that nothing more will come in this round."""
    has_empty_export = any(event.details.get("empty") for event in record.since_plan)
    return record.closed == len(record.batches) or has_empty_export


def _is_due(replay: Replay) -> bool:
    """Whether to plan a batch. The journal alone says so, in case the last call was killed."""
    record, planner = replay.record, replay.planner
    if not record.is_batch_out or _is_declared_over(record):
        return not record.ended
    # Late answers to an older batch do not end this round, unless they fill half of its requests.
    asked = answers_asked(record.batches[-1])
    is_begun = planner.money.unanswered_of(planner.round) < asked
    has_answers = any(event.kind == "answers" and event.rows for event in record.since_plan)
    return has_answers and (is_begun or 2 * planner.expected.total() <= asked)


async def _move_on(replay: Replay, *, wait: bool) -> dict[str, Any] | None:
    """None if the job would end while most of its last batch may still be answered."""
    record, planner = replay.record, replay.planner
    await replay.catch_up()
    is_due, missing = _is_due(replay) and not wait, 0
    if is_due:
        missing = planner.expected.total()
        orders = await replay.plan(*[Event("round")] * record.is_batch_out)
        is_early = record.is_batch_out and 2 * missing > answers_asked(record.batches[-1])
        if not orders and is_early and not _is_declared_over(record):
            return None
        replay.commit(orders, None if orders else planner.ending)
    if record.ended:
        await replay.finish()
    return _state(replay, is_due=is_due, wait=wait, missing=missing)


def _state(replay: Replay, *, is_due: bool, wait: bool, missing: int) -> dict[str, Any]:
    record, planner, notes = replay.record, replay.planner, []
    is_out, left = record.is_batch_out, planner.rounds_left
    if is_due and is_out and (last := len(record.batches) - 1) and missing:
        notes.append(
            f"Round {last} ended without {counted(missing, 'answer')} that the strategy asked for. "
            "The new batch asks again for any that are still needed, so close the old batch on "
            "your platform."
        )
    closable = len(record.batches) - is_out
    is_held = any(map(planner.money.unanswered_of, range(1, closable + 1)))
    if is_held and record.settings.terms.policy.budget and replay.held:
        notes.append(
            "Money stays reserved for missing answers, in case they arrive late. Once you have "
            f"closed the old batches on your platform, pass --closed {closable} to release it."
        )
    return {
        "format": 1,
        "round": len(record.batches),
        "done": record.ended is not None,
        "requests": answers_asked(record.batches[-1]) if is_out else 0,
        "requests_by_crowd": _by_crowd(record.batches[-1]) if is_out else {},
        "spent": replay.spent,
        "batch": None if record.is_dry and is_due else record.batch_out,
        "folder": str(record.folder),
        "repeated": not is_due,
        "waiting": wait,
        "ended": record.ended,
        "rounds_left": None if left == math.inf else left,
        "held": replay.held,
        "budget": record.settings.terms.policy.budget,
        "missing": missing,
        "unanswered": planner.money.unanswered,
        "tasks_without_answers": replay.tasks_without_answers,
        "unasked": planner.unasked,
        "given_up": planner.given_up,
        "listed": listed_names(replay),
        "held_back": held_back(replay),
        "notes": [*notes, *replay.remarks()],
    }


def _by_crowd(plan: Event) -> dict[str, int]:
    """The answers that a batch asks of each crowd, leaving out those asked of anyone."""
    asked: Counter[str] = Counter()
    for _, crowd, answers in plan.rows:
        asked.update({crowd: answers} if crowd else {})
    return dict(asked)
