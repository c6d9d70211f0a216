"""What `job status` and `job labels` print. The status page shares the sentences and tables."""

from collections.abc import Iterator, Sequence

from crowdsim.common.number_formats import NOTHING, money, percent
from crowdsim.common.text import counted
from crowdsim.presentation.phrases import Parts, policy_name, short
from crowdsim.presentation.real_jobs.audit_sentences import audit_verdict
from crowdsim.presentation.real_jobs.phrases import (
    command,
    confidence_cell,
    done_or_paused,
    dropped_workers,
    label_cell,
    listed_workers,
    notes,
    why_done_or_paused,
)
from crowdsim.presentation.table import Table
from crowdsim.real_jobs.final_labels import JobLabelsResult
from crowdsim.real_jobs.status import DoubtfulLabel, JobStatus, JobStatusResult


def describe_labels(result: JobLabelsResult) -> Parts:
    rest = result["tasks"] - result["labelled"]
    labels = counted(result["labelled"], "label")
    path = result["written"]
    yield (
        (f"Wrote {labels} to {path}." if path else f"The job has {labels}.")
        + f" The label is left empty for {counted(rest, 'item')}." * bool(rest)
        + " The job is not done, so the labels may still change." * (not result["done"])
    )


def progress_sentences(status: JobStatus) -> Iterator[str]:
    """Where the job stands, what it has spent, and what is known of its error rate."""
    rounds, tasks = status["rounds"], status["tasks"]
    if status["done"]:
        after = "" if status["live"] else f" after {counted(status['round'], 'round')}"
        yield f"{done_or_paused(status)}{after}: {why_done_or_paused(status)}."
    elif not status["round"]:
        yield "No answers have been asked for yet."
    elif not (status["batch_out"] or status["live"]):
        yield f"The job has changed since it ended. To go on: {command(status, 'next')}"
    else:
        of = f" of {rounds}" if rounds else ""
        waiting = f"Round {status['round']}{of} is waiting for answers"
        where = "The job follows a Label Studio project" if status["live"] else waiting
        decided = f"{status['settled']:,} of {counted(tasks, 'task')}"
        yield f"{where}. The strategy has decided {decided}."
    yield (
        f"{status['labelled']:,} of {counted(tasks, 'task')} have a label, from "
        f"{counted(status['answers'], 'answer')} ({status['answers'] / tasks:.2f} per task) by "
        f"{counted(status['workers'], 'worker')}. The policy is {policy_name(status)}."
    )
    counts = {
        "Answers asked for but not received": status["unanswered"],
        "Requests given up because nobody answered": status["given_up"],
        "Answers received but not asked for": status["unasked"],
    }
    if mismatches := [f"{words}: {count:,}." for words, count in counts.items() if count]:
        yield " ".join(mismatches)
    line = f"Spent {money(status['spent'])}"
    line += f" of a budget of {money(status['budget'])}" if status["budget"] else ""
    held = status["held"]
    line += f", and {money(held)} is reserved for answers still to come." if held else "."
    if (forecast := status["forecast"]) and forecast["cost"]:
        share = status["spent"] / forecast["cost"]
        line += f" That is {share:.0%} of the {money(forecast['cost'])} forecast for the whole job."
    yield line
    if forecast and forecast["range"]:
        expected = " to ".join(map(percent, forecast["range"]))
        yield f"The forecast {forecast['measure']} is {expected}."
    if status["audit"] and status["audit"]["error_rate"]:
        yield from (*audit_verdict(status["audit"]), *status["audit"]["warnings"])
    elif status["done"]:
        yield f"The true error rate is not known yet. To measure it: {command(status, 'audit')}"
    yield from dropped_workers(status["dropped"])
    yield from notes(status)


def rounds_table(status: JobStatus) -> Table:
    rows = [
        [str(row["round"]), f"{row['tasks']:,}", f"{row['requests']:,}", money(row["spent"])]
        for row in status["by_round"]
    ]
    return Table(["round", "rows", "answers asked for", "spent so far"], rows)


def crowds_table(status: JobStatus) -> Table:
    rows = [
        [row["crowd"] or NOTHING, f"{row['workers']:,}", f"{row['answers']:,}", money(row["spent"])]
        for row in status["by_crowd"]
    ]
    return Table(["crowd", "workers", "answers", "spent"], rows)


def about_doubtful(status: JobStatus) -> str:
    """The sentence that introduces the table of labels with a low confidence."""
    count = counted(status["doubtful_tasks"], "label")
    return f"{count} with a confidence below {status['doubtful_below']}, the least confident first."


def doubtful_table(rows: Sequence[DoubtfulLabel]) -> Table:
    return Table(
        ["task", "label", "votes", "confidence"],
        [
            [
                row["task"],
                label_cell(row),
                ", ".join(f"{short(label)}: {count}" for label, count in row["votes"].items()),
                confidence_cell(row),
            ]
            for row in rows
        ],
        names=3,
    )


def describe_status(status: JobStatusResult) -> Parts:
    yield from progress_sentences(status)
    if status["by_round"] and not status["live"]:
        yield from ("", rounds_table(status))
    if len(status["by_crowd"]) > 1:
        yield from ("", crowds_table(status))
    if status["doubtful"]:
        yield from ("", about_doubtful(status), doubtful_table(status["doubtful"][:5]))
    elif status["labelled"]:
        yield from ("", f"No label has a confidence below {status['doubtful_below']}.")
    if lists := list(listed_workers(status)):
        yield from ("", *lists)
    if status["page"]:
        yield from ("", f"Wrote {status['page']}")
