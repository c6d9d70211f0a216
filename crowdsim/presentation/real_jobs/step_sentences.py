"""What the commands that move a job on say: `start`, `next`, `change`, `undo` and `serve`."""

from collections.abc import Iterator

from crowdsim.common.errors import listed
from crowdsim.common.number_formats import money
from crowdsim.common.text import counted
from crowdsim.presentation.phrases import MOST_LISTED, Found, Parts, policy_name, short
from crowdsim.presentation.real_jobs.phrases import (
    ENDINGS,
    command,
    done_word,
    dropped,
    ending,
    notes,
    worker_lists,
)
from crowdsim.presentation.table import Table

#: In place of the keys of `left_out` that do not explain themselves.
_LEFT_OUT = {
    "already in": "already recorded",
    "changed from the worker's first, which stands": "changed (the worker's first answer is kept)",
    "outdated": "outdated (from an older file, or one that was read before; see --latest)",
    "rejected before": "rejected before, and not marked as approved since",
}
_REVISED = {
    "corrected": "The new label counts for {}.",
    "rejected": "The rejection of {} takes back both vote and cost.",
    "withdrawn": "The withdrawal of {} takes back the vote, but not the cost.",
    "restored": "Counting again: {}.",
}


def _spent(found: Found) -> str:
    return f"Spent {money(found['spent'])}" + (f" of {money(b)}" if (b := found["budget"]) else "")


def _policy(found: Found) -> str:
    limits = [counted(found["rounds"], "round")] if found["rounds"] else []
    limits += [f"a budget of {money(found['budget'])}"] if found["budget"] else []
    within = f", limited to {' and '.join(limits)}" if limits else ""
    return f"The policy is {policy_name(found)}{within}."


def started(found: Found) -> Parts:
    gold = f", and {counted(found['gold'], 'gold task')}" if found["gold"] else ""
    yield f"Started a job with {counted(found['tasks'], 'task')} to label{gold}."
    yield _policy(found)
    yield f"To write the first batch: {command(found, 'next')}"


def moved_on(found: Found) -> Parts:
    if found["dry_run"]:
        yield "This is a dry run, so nothing is recorded or written. A real run would say:"
    yield from _taken_in(found)
    yield from _next_step(found)
    yield from worker_lists(found)
    yield from notes(found)


def _taken_in(found: Found) -> Iterator[str]:
    for one in found["read"]:
        columns = "; ".join(f"{role} = {name}" for role, name in one["columns"].items())
        yield f"Read {one['file']}" + f" ({columns})" * bool(columns)
    if found["new_answers"] or found["left_out"]:
        left_out = ", ".join(
            f"{count:,} {_LEFT_OUT.get(why, why)}" for why, count in found["left_out"].items()
        )
        yield (
            f"Recorded {counted(found['new_answers'], 'new answer')}."
            + f" Left out: {left_out}." * bool(left_out)
        )
    if found["second_answers"]:
        yield (
            f"Of those, {found['second_answers']:,} came from a worker who had answered that task "
            "before. Such answers count as money spent, but not as votes."
        )
    for what, count in found["revised"].items():
        yield _REVISED[what].format(counted(count, "earlier answer"))


def _lacking(found: Found) -> Iterator[str]:
    if found["done"] and (count := found["tasks_without_answers"]):
        yield f"There is no answer that counts for {counted(count, 'task')}."


def _next_step(found: Found) -> Iterator[str]:
    spent, close = _spent(found), f"{command(found, 'next', '--closed')} {found['round']}"
    if found["done"]:
        after = counted(found["round"], "round")
        yield f"{done_word(found)} after {after}: {ending(found)}. {spent}."
        yield from _lacking(found)
        yield _how_to_get_labels(found)
        if found["ended"] in ("budget", "rounds"):
            higher = "--budget B" if found["ended"] == "budget" else "--rounds N"
            yield f"To continue with a higher limit: {command(found, 'next', higher)}"
    elif found["waiting"] and not found["requests"]:
        yield f"{spent}. To plan the next batch: {command(found, 'next')}"
    elif found["waiting"]:
        yield f"The round is still open. {spent}. To end the round: {command(found, 'next')}"
    elif found["repeated"] and found["missing"]:
        yield (
            f"Round {found['round']} is still waiting for {found['missing']:,} of its "
            f"{counted(found['requests'], 'answer')}, and the job's limits allow no other batch: "
            + found["batch"]
        )
        yield f"{spent}, and {money(found['held'])} is reserved for answers still to come."
        yield f"Hand in the rest when it is there. If no more will come: {close}"
    elif found["repeated"]:
        yield f"Round {found['round']} is still waiting for answers to its batch: {found['batch']}"
        yield f"To end the round anyway: {close}"
    else:
        total = (
            "" if found["rounds_left"] is None else f" of {found['round'] + found['rounds_left']}"
        )
        where = f": {found['batch']}" if found["batch"] else "."
        asks = counted(found["requests"], "answer")
        yield f"Round {found['round']}{total} asks for {asks}{where}"
        if crowds := found["requests_by_crowd"]:
            each = ", ".join(f"{short(crowd)} {count:,}" for crowd, count in crowds.items())
            yield f"Send each row to the crowd in its `crowd` column. Answers by crowd: {each}."
        yield f"{spent}, and {money(found['held'])} is reserved for answers still to come."
        yield f"When the batch has been answered: {command(found, 'next', 'EXPORT')}"


def changed(found: Found) -> Parts:
    if not found["changed"]:
        yield "Nothing is changed. `crowdsim job change --help` lists what can be."
    new = f" ({found['added']:,} new)" * bool(found["added"])
    labels = listed(found["options"])
    yield f"The job has {counted(found['tasks'], 'task')}{new}, and the labels {labels}."
    yield f"{_policy(found)} {_spent(found)}."
    yield from dropped(found["dropped"])
    yield from notes(found)
    if found["changed"] and found["live"]:
        yield (
            "Run `crowdsim job serve` again now, without the flags that you have just changed. "
            "Until then the server keeps the same tasks open, and their answers still cost."
        )
    elif found["changed"] and found["batch"]:
        yield f"Round {found['round']}'s batch stays as it is. The next one follows the change."
    elif found["changed"]:
        yield f"To write the next batch: {command(found, 'next')}"


def undone(found: Found) -> Parts:
    counts = {
        "answers": "answer",
        "revised": "corrected or rejected answer",
        "checked": "checked label",
        "items": "added item",
    }
    parts = [counted(found[key], noun) for key, noun in counts.items() if found[key]]
    parts += ["a change of settings"] * found["settings"] + ["--closed"] * found["closed"]
    parts += [f"a batch that asks for {counted(found['requests'], 'answer')}"] * found["batches"]
    files = f" what came of {listed(found['files'], 5)}" * bool(found["files"])
    verb = "Put back" if found["redo"] else "Took back"
    what = ", ".join(parts) or "the end of a round"
    yield f"{verb}{files}: {what}. Spent {money(found['spent'])}."
    for path in found["withdrawn"]:
        yield (
            f"That batch is now {path}. If it has gone out already, cancel it on your platform. "
            "If you cannot, run this again with --redo, and then with --keep-batch."
        )
    if found["batch"]:
        yield f"Round {found['round']} has this batch: {found['batch']}"
        yield f"To go on: {command(found, 'next', 'EXPORT')}"
    elif not found["done"]:
        yield f"To go on: {command(found, 'next')}"


def _how_to_get_labels(found: Found) -> str:
    return f"To write the labels: {command(found, 'labels', '-o labels.csv')}"


def served(found: Found) -> Parts:
    if found["dry_run"]:
        rows = [
            [str(one["task"]), "close" if one["is_labeled"] else "open", str(one["overlap"])]
            for one in found["changes"]
        ]
        yield (
            "This was a dry run, so nothing was changed. A real run would change "
            f"{counted(len(rows), 'task')}."
        )
        if rows:
            yield from ("", Table(["task", "action", "new overlap"], rows[:MOST_LISTED], names=2))
        if len(rows) > MOST_LISTED:
            yield "--json lists them all."
    else:
        state = f"Done: {ENDINGS[found['ended']]}" if found["done"] else "Not done yet"
        yield f"{state}. {counted(found['answers'], 'answer')}; spent {money(found['spent'])}."
        yield from _lacking(found)
        yield _how_to_get_labels(found)
        yield from worker_lists(found)
    yield from notes(found)
