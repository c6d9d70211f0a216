"""What `job next` prints: what it recorded, and what the user is to do next."""

from collections.abc import Iterator

from crowdsim.common.number_formats import money
from crowdsim.common.text import counted
from crowdsim.presentation.phrases import Parts, short
from crowdsim.presentation.real_jobs.phrases import (
    command,
    done_or_paused,
    how_to_get_labels,
    listed_workers,
    notes,
    spent_of_budget,
    tasks_without_answers,
    why_done_or_paused,
)
from crowdsim.real_jobs.batches.answer_matching import (
    ALREADY_IN,
    OUTDATED,
    SECOND_ANSWER,
    STILL_REJECTED,
)
from crowdsim.real_jobs.batches.next_batch import JobNextResult

#: Words for the keys of `left_out` that do not explain themselves.
_LEFT_OUT = {
    ALREADY_IN: "already recorded",
    SECOND_ANSWER: "changed (the worker's first answer is kept)",
    OUTDATED: "outdated (from an older file, or one that was read before; see --latest)",
    STILL_REJECTED: "rejected before, and not marked as approved since",
}

#: A sentence for each key of `revised`.
_REVISED = {
    "corrected": "The new label counts for {}.",
    "rejected": "The rejection of {} takes back both vote and cost.",
    "withdrawn": "The withdrawal of {} takes back the vote, but not the cost.",
    "restored": "Counting again: {}.",
}


def describe_next(result: JobNextResult) -> Parts:
    if result["dry_run"]:
        yield "This is a dry run, so nothing is recorded or written. A real run would say:"
    yield from _what_was_recorded(result)
    yield from _next_step(result)
    yield from listed_workers(result)
    yield from notes(result)


def _what_was_recorded(result: JobNextResult) -> Iterator[str]:
    for export in result["read"]:
        columns = "; ".join(f"{role} = {name}" for role, name in export["columns"].items())
        yield f"Read {export['file']}" + f" ({columns})" * bool(columns)
    if result["new_answers"] or result["left_out"]:
        left_out = ", ".join(
            f"{count:,} {_LEFT_OUT.get(why, why)}" for why, count in result["left_out"].items()
        )
        yield (
            f"Recorded {counted(result['new_answers'], 'new answer')}."
            + f" Left out: {left_out}." * bool(left_out)
        )
    if result["second_answers"]:
        yield (
            f"Of those, {result['second_answers']:,} came from a worker who had answered that task "
            "before. Such answers count as money spent, but not as votes."
        )
    for what, count in result["revised"].items():
        yield _REVISED[what].format(counted(count, "earlier answer"))


def _next_step(result: JobNextResult) -> Iterator[str]:
    spent, number = spent_of_budget(result), result["round"]
    close = f"{command(result, 'next', '--closed')} {number}"
    if result["done"]:
        after = counted(number, "round")
        yield f"{done_or_paused(result)} after {after}: {why_done_or_paused(result)}. {spent}."
        yield from tasks_without_answers(result)
        yield how_to_get_labels(result)
        if result["ended"] in ("budget", "rounds"):
            higher = "--budget B" if result["ended"] == "budget" else "--rounds N"
            yield f"To continue with a higher limit: {command(result, 'next', higher)}"
    elif result["waiting"] and not result["requests"]:
        yield f"{spent}. To plan the next batch: {command(result, 'next')}"
    elif result["waiting"]:
        yield f"The round is still open. {spent}. To end the round: {command(result, 'next')}"
    elif result["repeated"] and result["missing"]:
        yield (
            f"Round {number} is still waiting for {result['missing']:,} of its "
            f"{counted(result['requests'], 'answer')}, and the job's limits allow no other batch: "
            f"{result['batch']}"
        )
        yield f"{spent}, and {money(result['held'])} is reserved for answers still to come."
        yield f"Hand in the rest when it is there. If no more will come: {close}"
    elif result["repeated"]:
        yield f"Round {number} is still waiting for answers to its batch: {result['batch']}"
        yield f"To end the round anyway: {close}"
    else:
        left = result["rounds_left"]
        total = "" if left is None else f" of {number + left}"
        where = f": {result['batch']}" if result["batch"] else "."
        asks = counted(result["requests"], "answer")
        yield f"Round {number}{total} asks for {asks}{where}"
        if crowds := result["requests_by_crowd"]:
            each = ", ".join(f"{short(crowd)} {count:,}" for crowd, count in crowds.items())
            yield f"Send each row to the crowd in its `crowd` column. Answers by crowd: {each}."
        yield f"{spent}, and {money(result['held'])} is reserved for answers still to come."
        yield f"When the batch has been answered: {command(result, 'next', 'EXPORT')}"
