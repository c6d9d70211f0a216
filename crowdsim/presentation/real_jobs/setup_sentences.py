"""What `job start`, `job change` and `job undo` print."""

from crowdsim.common.errors import quoted_list
from crowdsim.common.number_formats import money
from crowdsim.common.text import counted
from crowdsim.presentation.phrases import Parts, policy_name
from crowdsim.presentation.real_jobs.phrases import command, dropped_workers, notes, spent_of_budget
from crowdsim.real_jobs.change import JobChangeResult
from crowdsim.real_jobs.setup.start import JobStartResult
from crowdsim.real_jobs.undo import JobUndoResult


def _policy_and_limits(result: JobStartResult | JobChangeResult) -> str:
    limits = [counted(result["rounds"], "round")] if result["rounds"] else []
    limits += [f"a budget of {money(result['budget'])}"] if result["budget"] else []
    within = f", limited to {' and '.join(limits)}" if limits else ""
    return f"The policy is {policy_name(result)}{within}."


def describe_start(result: JobStartResult) -> Parts:
    gold = f", and {counted(result['gold'], 'gold task')}" if result["gold"] else ""
    yield f"Started a job with {counted(result['tasks'], 'task')} to label{gold}."
    yield _policy_and_limits(result)
    yield f"To write the first batch: {command(result, 'next')}"


def describe_change(result: JobChangeResult) -> Parts:
    if not result["changed"]:
        yield "Nothing is changed. `crowdsim job change --help` lists what can be."
    new = f" ({result['added']:,} new)" * bool(result["added"])
    labels = quoted_list(result["options"])
    yield f"The job has {counted(result['tasks'], 'task')}{new}, and the labels {labels}."
    yield f"{_policy_and_limits(result)} {spent_of_budget(result)}."
    yield from dropped_workers(result["dropped"])
    yield from notes(result)
    if result["changed"] and result["live"]:
        yield (
            "Run `crowdsim job serve` again now, without the flags that you have just changed. "
            "Until then the server keeps the same tasks open, and their answers still cost."
        )
    elif result["changed"] and result["batch"]:
        yield f"Round {result['round']}'s batch stays as it is. The next one follows the change."
    elif result["changed"]:
        yield f"To write the next batch: {command(result, 'next')}"


def describe_undo(result: JobUndoResult) -> Parts:
    counts = {
        "answer": result["answers"],
        "corrected or rejected answer": result["revised"],
        "checked label": result["checked"],
        "added item": result["items"],
    }
    parts = [counted(count, noun) for noun, count in counts.items() if count]
    parts += ["a change of settings"] * result["settings"] + ["--closed"] * result["closed"]
    parts += [f"a batch that asks for {counted(result['requests'], 'answer')}"] * result["batches"]
    files = f" what came of {quoted_list(result['files'], 5)}" * bool(result["files"])
    verb = "Put back" if result["redo"] else "Took back"
    what = ", ".join(parts) or "the end of a round"
    yield f"{verb}{files}: {what}. Spent {money(result['spent'])}."
    for path in result["withdrawn"]:
        yield (
            f"That batch is now {path}. If it has gone out already, cancel it on your platform. "
            "If you cannot, run this again with --redo, and then with --keep-batch."
        )
    if result["batch"]:
        yield f"Round {result['round']} has this batch: {result['batch']}"
        yield f"To go on: {command(result, 'next', 'EXPORT')}"
    elif not result["done"]:
        yield f"To go on: {command(result, 'next')}"
