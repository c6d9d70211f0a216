"""`crowdsim.job.next`."""

import math
from collections import Counter
from typing import Any, Unpack

from crowdsim.books.ledger import UNITS
from crowdsim.errors import CrowdsimError, InputError, with_details
from crowdsim.files import StrPath, make_folder, write_csv
from crowdsim.job.admitting import held_back
from crowdsim.job.intake import Intake
from crowdsim.job.items import CROWD, TASK, WANTED, shown_columns
from crowdsim.job.journal import Event
from crowdsim.job.people import listed_names
from crowdsim.job.record import Record, answers_asked, writing
from crowdsim.job.replay import Replay, directing
from crowdsim.labels.options import Options, ReadOptions
from crowdsim.system.loops import run_trio
from crowdsim.text import counted


def next(
    folder: StrPath,
    *exports: Any,
    wait: bool = False,
    closed: int | None = None,
    crowd: str | None = None,
    skip_unknown: bool = False,
    budget: float | None = None,
    rounds: int | None = None,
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
        skip_unknown: Leave out rows with an unknown task or label, rather than refuse the export.
        budget, rounds: Raise the job's limits. A job that had ended at a limit then continues.
    """
    sources = [one for part in exports for one in (part if isinstance(part, list) else [part])]
    with writing(folder) as record:
        if record.studio:
            raise InputError(f"{folder}: follows a Label Studio project; use `crowdsim job serve`")
        if closed is not None and not 1 <= closed <= len(record.batches):
            raise InputError(f"--closed: round {closed} has not started")
        intake = Intake(record, Options.of(reading), crowd=crowd, skip_unknown=skip_unknown)
        for source in sources:
            intake.add(source)
        # These are journalled before the strategy runs, so that its failure loses none of them.
        news = [*filter(None, [intake.event()]), *record.raised_limits(budget, rounds)]
        if closed is not None and closed > record.closed:
            news.append(Event("closed", {"round": closed}))
        if news:
            record.add(*news)
        try:
            with directing(record) as replay:
                found = run_trio(lambda: _move_on(replay, wait=wait))
        except CrowdsimError as error:
            advice = "The answers are recorded. Fix the strategy and run `job next` again."
            raise with_details(error, [*error.details, advice]) from error.__cause__
        if record.batches and not record.ended:
            _write_batch(record)
    return {
        **found,
        "read": intake.read,
        "new_answers": len(intake.new),
        "second_answers": intake.second_answers,
        "left_out": dict(+intake.left_out),
        "notes": [*intake.notes, *found["notes"]],
    }


def _is_due(replay: Replay) -> bool:
    """Whether the round is over. The journal alone says so, in case the last call was killed."""
    record, foreman = replay.record, replay.foreman
    kinds = {event.kind for event in record.since_plan}
    if record.ended:
        return "limits" in kinds or (record.ended == "budget" and "closed" in kinds)
    has_empty_export = any(event.details.get("empty") for event in record.since_plan)
    if record.closed == len(record.batches) or has_empty_export:
        return True
    # Late answers to an older batch do not end this round, unless they fill half of its requests.
    asked = answers_asked(record.batches[-1])
    is_begun = foreman.money.unanswered_of(foreman.round) < asked
    return "answers" in kinds and (is_begun or 2 * foreman.expected.total() <= asked)


async def _move_on(replay: Replay, *, wait: bool) -> dict[str, Any]:
    record, foreman = replay.record, replay.foreman
    await replay.catch_up()
    is_due, missing, notes = _is_due(replay) and not wait, 0, []
    if is_due:
        missing = foreman.expected.total()
        orders = await replay.plan(*[Event("round")] * bool(record.batches and not record.ended))
        replay.commit(orders, None if orders else foreman.ending)
    if record.ended:
        await replay.finish()
    elif is_due and (last := len(record.batches) - 1) and missing:
        notes.append(
            f"Round {last} ended without {counted(missing, 'answer')} that the strategy asked for. "
            "The new batch asks again for any that are still needed, so close the old batch on "
            "your platform."
        )
    closable = len(record.batches) - (not record.ended)
    is_held = any(map(foreman.money.unanswered_of, range(1, closable + 1)))
    if is_held and record.settings.terms.policy.budget and record.ended in (None, "budget"):
        notes.append(
            "Money stays reserved for missing answers, in case they arrive late. Once you have "
            f"closed the old batches on your platform, pass --closed {closable} to release it."
        )
    is_out, left = bool(record.batches and not record.ended), foreman.rounds_left
    return {
        "format": 1,
        "round": len(record.batches),
        "done": record.ended is not None,
        "requests": answers_asked(record.batches[-1]) if is_out else 0,
        "requests_by_crowd": _by_crowd(record.batches[-1]) if is_out else {},
        "spent": replay.spent,
        "batch": str(record.batch_path(len(record.batches))) if is_out else None,
        "folder": str(record.folder),
        "repeated": not is_due,
        "waiting": wait,
        "ended": record.ended,
        "rounds_left": None if left == math.inf else left,
        "held": foreman.money.held / UNITS,
        "budget": record.settings.terms.policy.budget,
        "missing": missing,
        "unasked": foreman.unasked,
        "given_up": foreman.given_up,
        "listed": listed_names(replay),
        "held_back": held_back(replay),
        "notes": [*notes, *replay.remarks()],
    }


def _write_batch(record: Record) -> None:
    """A lost file is written again. An existing one is kept, as the user may have edited it."""
    settings, own = record.settings, (TASK, WANTED, CROWD)
    if (path := record.batch_path(len(record.batches))).exists():
        return
    columns = shown_columns(settings.columns, settings.id, own)
    rows = (
        (task, answers, crowd or "", *map(record.cells(task).__getitem__, columns.values()))
        for task, crowd, answers in record.batches[-1].rows
    )
    make_folder(path.parent)
    write_csv(path, [*own, *columns], rows, verbatim=settings.verbatim)


def _by_crowd(plan: Event) -> dict[str, int]:
    """The answers that a batch asks of each crowd, leaving out those asked of anyone."""
    asked: Counter[str] = Counter()
    for _, crowd, answers in plan.rows:
        asked.update({crowd: answers} if crowd else {})
    return dict(asked)
