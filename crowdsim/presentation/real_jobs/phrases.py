"""The phrases that several of the job's commands share."""

import shlex
from collections.abc import Iterator, Sequence
from typing import TypedDict

from crowdsim.common.errors import quoted_list
from crowdsim.common.number_formats import NOTHING, money
from crowdsim.common.text import counted
from crowdsim.labels.analysis.label_rows import LabelRow
from crowdsim.presentation.phrases import short
from crowdsim.real_jobs.batches.next_batch import JobNextResult
from crowdsim.real_jobs.change import JobChangeResult
from crowdsim.real_jobs.label_studio.serve import JobServeResult
from crowdsim.real_jobs.status import JobStatus

#: Why a job has ended, by the value of `ended`.
_ENDINGS = {
    "done": "every task is decided",
    "rounds": "the job has used all its rounds",
    "budget": "the budget cannot pay for more answers",
    "stalled": "the strategy asks for no more answers, though some tasks are undecided",
}


class AnyJobResult(TypedDict):
    """Any result that names a job's folder."""

    folder: str


class JobNotes(TypedDict):
    """Any job's result that has notes."""

    notes: list[str]


def command(result: AnyJobResult, name: str, rest: str = "") -> str:
    """A command line for this job, which the user can copy."""
    return f"crowdsim job {name} {shlex.quote(result['folder'])} {rest}".rstrip()


def why_ended(ended: str | None) -> str:
    assert ended is not None
    return _ENDINGS[ended]


def _is_paused(result: JobNextResult | JobStatus) -> bool:
    """Whether the job has ended only because its money is reserved for answers to come."""
    return result["ended"] == "budget" and bool(result["held"])


def done_or_paused(result: JobNextResult | JobStatus) -> str:
    return "Paused" if _is_paused(result) else "Done"


def why_done_or_paused(result: JobNextResult | JobStatus) -> str:
    if _is_paused(result):
        awaited = counted(result["unanswered"], "answer")
        return f"the rest of the budget is reserved for {awaited} still to come"
    return why_ended(result["ended"])


def spent_of_budget(result: JobNextResult | JobChangeResult) -> str:
    budget = result["budget"]
    return f"Spent {money(result['spent'])}" + (f" of {money(budget)}" if budget else "")


def tasks_without_answers(result: JobNextResult | JobServeResult) -> Iterator[str]:
    if result["done"] and (count := result["tasks_without_answers"]):
        yield f"There is no answer that counts for {counted(count, 'task')}."


def how_to_get_labels(result: AnyJobResult) -> str:
    return f"To write the labels: {command(result, 'labels', '-o labels.csv')}"


def notes(result: JobNotes) -> Iterator[str]:
    return (f"Note: {note}" for note in result["notes"])


def listed_workers(result: JobNextResult | JobServeResult | JobStatus) -> Iterator[str]:
    """How many workers the policy would stop using or pause, and how to see why."""
    for words, count in (
        ("The policy would stop using", len(result["listed"])),
        ("The admission rules would pause", len(result["held_back"])),
    ):
        if count:
            yield f"{words} {counted(count, 'worker')}. To see why: {command(result, 'workers')}"


def dropped_workers(workers: Sequence[str]) -> Iterator[str]:
    if workers:
        names = quoted_list(workers)
        yield f"Dropped, so that their answers are paid for but do not count: {names}"


def label_cell(row: LabelRow) -> str:
    return short(row["label"] or NOTHING)


def confidence_cell(row: LabelRow) -> str:
    return NOTHING if row["confidence"] is None else f"{row['confidence']:.2f}"
