"""What the job's commands say, in the terminal and on the page."""

import shlex
from collections.abc import Iterator, Sequence

from crowdsim.advice.wording.common import MOST_LISTED, Found, Parts, policy_name, short, warnings
from crowdsim.errors import listed
from crowdsim.reporting.tables import NOTHING, Table, interval_text, percent
from crowdsim.text import counted

_ENDINGS = {
    "done": "every task is decided",
    "rounds": "the job has used all its rounds",
    "budget": "the budget cannot pay for more answers",
    "stalled": "the strategy asks for no more answers, though some tasks are undecided",
}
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
_LEAST_COMPARED = 10
#: With more of the labels changed, or of the sample skipped, an audit gives only its interval.
_FEW_CHANGES, _FEW_SKIPS = 0.005, 0.05
HELD_BACK = (
    "The admission rules say that these workers should get no more work for now. crowdsim cannot "
    "enforce that, so exclude them on your platform."
)


def money(value: float) -> str:
    if value == round(value):
        return f"{value:,.0f}"
    return f"{value:,.2f}" if value >= 0.1 else f"{value:.2g}"


def _command(found: Found, name: str, rest: str = "") -> str:
    return f"crowdsim job {name} {shlex.quote(found['folder'])} {rest}".rstrip()


def _ending(found: Found) -> str:
    if found["ended"] == "budget" and found.get("held"):
        awaited = counted(found["unanswered"], "answer")
        return f"the rest of the budget is reserved for {awaited} still to come"
    return _ENDINGS[found["ended"]]


def _done(found: Found) -> str:
    return "Paused" if found["ended"] == "budget" and found.get("held") else "Done"


def _spent(found: Found) -> str:
    return f"Spent {money(found['spent'])}" + (f" of {money(b)}" if (b := found["budget"]) else "")


def _notes(found: Found) -> Iterator[str]:
    return (f"Note: {note}" for note in found["notes"])


def _policy(found: Found) -> str:
    limits = [counted(found["rounds"], "round")] if found["rounds"] else []
    limits += [f"a budget of {money(found['budget'])}"] if found["budget"] else []
    within = f", limited to {' and '.join(limits)}" if limits else ""
    return f"The policy is {policy_name(found)}{within}."


def started(found: Found) -> Parts:
    gold = f", and {counted(found['gold'], 'gold task')}" if found["gold"] else ""
    yield f"Started a job with {counted(found['tasks'], 'task')} to label{gold}."
    yield _policy(found)
    yield f"To write the first batch: {_command(found, 'next')}"


def moved_on(found: Found) -> Parts:
    if found["dry_run"]:
        yield "This is a dry run, so nothing is recorded or written. A real run would say:"
    yield from _taken_in(found)
    yield from _next_step(found)
    yield from _lists(found)
    yield from _notes(found)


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
    spent, close = _spent(found), f"{_command(found, 'next', '--closed')} {found['round']}"
    if found["done"]:
        after = counted(found["round"], "round")
        yield f"{_done(found)} after {after}: {_ending(found)}. {spent}."
        yield from _lacking(found)
        yield _how_to_get_labels(found)
        if found["ended"] in ("budget", "rounds"):
            higher = "--budget B" if found["ended"] == "budget" else "--rounds N"
            yield f"To continue with a higher limit: {_command(found, 'next', higher)}"
    elif found["waiting"] and not found["requests"]:
        yield f"{spent}. To plan the next batch: {_command(found, 'next')}"
    elif found["waiting"]:
        yield f"The round is still open. {spent}. To end the round: {_command(found, 'next')}"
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
        yield f"When the batch has been answered: {_command(found, 'next', 'EXPORT')}"


def changed(found: Found) -> Parts:
    if not found["changed"]:
        yield "Nothing is changed. `crowdsim job change --help` lists what can be."
    new = f" ({found['added']:,} new)" * bool(found["added"])
    labels = listed(found["options"])
    yield f"The job has {counted(found['tasks'], 'task')}{new}, and the labels {labels}."
    yield f"{_policy(found)} {_spent(found)}."
    yield from _dropped(found["dropped"])
    yield from _notes(found)
    if found["changed"] and found["live"]:
        yield (
            "Run `crowdsim job serve` again now, without the flags that you have just changed. "
            "Until then the server keeps the same tasks open, and their answers still cost."
        )
    elif found["changed"] and found["batch"]:
        yield f"Round {found['round']}'s batch stays as it is. The next one follows the change."
    elif found["changed"]:
        yield f"To write the next batch: {_command(found, 'next')}"


def _dropped(workers: Sequence[str]) -> Iterator[str]:
    if workers:
        yield f"Dropped, so that their answers are paid for but do not count: {listed(workers)}"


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
        yield f"To go on: {_command(found, 'next', 'EXPORT')}"
    elif not found["done"]:
        yield f"To go on: {_command(found, 'next')}"


def _how_to_get_labels(found: Found) -> str:
    return f"To write the labels: {_command(found, 'labels', '-o labels.csv')}"


def labelled(found: Found) -> Parts:
    rest = found["tasks"] - found["labelled"]
    labels = counted(found["labelled"], "label")
    yield (
        (f"Wrote {labels} to {found['written']}." if found["written"] else f"The job has {labels}.")
        + f" The label is left empty for {counted(rest, 'item')}." * bool(rest)
        + " The job is not done, so the labels may still change." * (not found["done"])
    )


def workers_table(rows: Sequence[Found]) -> Table:
    def share(part: int, whole: int) -> str:
        return f"{part:,} of {whole:,} ({part / whole:.0%})" if whole else NOTHING

    return Table(
        ["worker", "why", "answers", "agrees with the others", "gold tasks right"],
        [
            [
                row["worker"],
                row["reason"],
                f"{row['answers']:,}",
                share(row["agreed"], row["compared"]),
                share(row["gold_right"], row["gold"]),
            ]
            for row in rows
        ],
        names=2,
    )


def rules_table(rows: Sequence[Found]) -> Table:
    return Table(["worker", "rule"], [[row["worker"], row["rule"]] for row in rows], names=2)


def _lists(found: Found) -> Iterator[str]:
    parts = {
        "listed": "The policy would stop using",
        "held_back": "The admission rules would pause",
    }
    for key, words in parts.items():
        if found[key]:
            count = counted(len(found[key]), "worker")
            yield f"{words} {count}. To see why: {_command(found, 'workers')}"


def about_the_list(found: Found) -> str:
    usual = found["usual_agreement"]
    agrees = (
        ""
        if usual is None
        else f"The median worker agrees with the others on {usual:.0%} of tasks. "
    )
    return (
        f"{agrees}Honest workers can be listed by mistake. crowdsim never rejects work or "
        "withholds pay, and you decide whether these workers get more tasks."
    )


def people(found: Found) -> Parts:
    unwanted = [row for row in found["workers"] if row["listed"]]
    everybody = counted(len(found["workers"]), "worker")
    yield f"The policy would stop using {len(unwanted):,} of {everybody}."
    if unwanted:
        yield from ("", workers_table(unwanted), "", about_the_list(found))
        yield f"To take a worker off the list: {_command(found, 'workers', '--keep NAME')}"
    elif compared := [row for row in found["workers"] if row["compared"] >= _LEAST_COMPARED]:
        compared.sort(key=lambda row: row["agreed"] / row["compared"])
        rows = [{**row, "reason": NOTHING} for row in compared[:5]]
        yield from ("", "These agree least with the others:", workers_table(rows))
    if held := [row for row in found["workers"] if row["rule"]]:
        yield from ("", HELD_BACK, rules_table(held))
    if kept := [row["worker"] for row in found["workers"] if row["kept"]]:
        yield f"Taken off the list with --keep: {', '.join(kept)}"
    yield from _dropped([row["worker"] for row in found["workers"] if row["dropped"]])
    if found["written"]:
        yield f"Wrote every worker's record to {found['written']}"


def audit_verdict(found: Found) -> Iterator[str]:
    rate, labels = found["covered_error_rate"], counted(found["covered"], "label")
    which = f"all {labels}" if found["covered"] == found["labelled"] else f"the {labels} it covers"
    since = f"{abs(found['corrected']):,} {'fewer' if found['corrected'] > 0 else 'more'}"
    mended = f" at the time, and {since} are wrong now" * bool(found["corrected"])
    estimate = (
        f"The error rate of {which} is now between {percent(rate['low'])} and "
        f"{percent(rate['high'])}, with 95% confidence."
        if found["changed"] > found["covered"] * _FEW_CHANGES
        or found["skipped"] > found["checked"] * _FEW_SKIPS
        else f"The estimated error rate of {which}, with its 95% confidence interval, is "
        f"{interval_text(rate, percent)}."
    )
    yield (
        f"The audit found {len(found['wrong']):,} of {counted(found['checked'], 'checked label')} "
        f"wrong{mended}. {estimate}"
    )
    if found["stated_error"] < rate["low"]:
        yield (
            f"The confidences imply an error rate of only {percent(found['stated_error'])}. "
            "A task that misleads most workers still gets a high confidence, so use the "
            "confidences only to rank tasks."
        )


def audited(found: Found) -> Parts:
    if found["error_rate"]:
        yield from audit_verdict(found)
    if found["wrong"]:
        rows = [
            [
                short(row["task"]),
                short(row["label"]),
                short(row["truth"]),
                f"{row['confidence']:.2f}",
            ]
            for row in found["wrong"][:MOST_LISTED]
        ]
        yield from ("", Table(["task", "label", "truth", "confidence"], rows, names=3))
    if path := found["sample"]:
        count = counted(found["to_check"], "task")
        yield f"{path} has {count}, drawn at random. Have an expert fill in its `truth` column."
        yield f"Then: {_command(found, 'audit', f'--checked {shlex.quote(path)}')}"
    yield from warnings(found)


def progress(found: Found) -> Iterator[str]:
    rounds, tasks = found["rounds"], found["tasks"]
    if found["done"]:
        after = "" if found["live"] else f" after {counted(found['round'], 'round')}"
        yield f"{_done(found)}{after}: {_ending(found)}."
    elif not found["round"]:
        yield "No answers have been asked for yet."
    elif not (found["batch_out"] or found["live"]):
        yield f"The job has changed since it ended. To go on: {_command(found, 'next')}"
    else:
        of = f" of {rounds}" if rounds else ""
        waiting = f"Round {found['round']}{of} is waiting for answers"
        where = "The job follows a Label Studio project" if found["live"] else waiting
        yield f"{where}. The strategy has decided {found['settled']:,} of {counted(tasks, 'task')}."
    yield (
        f"{found['labelled']:,} of {counted(tasks, 'task')} have a label, from "
        f"{counted(found['answers'], 'answer')} ({found['answers'] / tasks:.2f} per task) by "
        f"{counted(found['workers'], 'worker')}. The policy is {policy_name(found)}."
    )
    parts = {
        "unanswered": "Answers asked for but not received",
        "given_up": "Requests given up because nobody answered",
        "unasked": "Answers received but not asked for",
    }
    if odd := [f"{words}: {found[key]:,}." for key, words in parts.items() if found[key]]:
        yield " ".join(odd)
    line = f"Spent {money(found['spent'])}"
    line += f" of a budget of {money(found['budget'])}" if found["budget"] else ""
    held = found["held"]
    line += f", and {money(held)} is reserved for answers still to come." if held else "."
    if (forecast := found["forecast"]) and forecast["cost"]:
        share = found["spent"] / forecast["cost"]
        line += f" That is {share:.0%} of the {money(forecast['cost'])} forecast for the whole job."
    yield line
    if forecast and forecast["range"]:
        expected = " to ".join(map(percent, forecast["range"]))
        yield f"The forecast {forecast['measure']} is {expected}."
    if found["audit"] and found["audit"]["error_rate"]:
        yield from (*audit_verdict(found["audit"]), *found["audit"]["warnings"])
    elif found["done"]:
        yield f"The true error rate is not known yet. To measure it: {_command(found, 'audit')}"
    yield from _dropped(found["dropped"])
    yield from _notes(found)


def rounds_table(found: Found) -> Table:
    rows = [
        [str(one["round"]), f"{one['tasks']:,}", f"{one['requests']:,}", money(one["spent"])]
        for one in found["by_round"]
    ]
    return Table(["round", "rows", "answers asked for", "spent so far"], rows)


def crowds_table(found: Found) -> Table:
    rows = [
        [one["crowd"] or NOTHING, f"{one['workers']:,}", f"{one['answers']:,}", money(one["spent"])]
        for one in found["by_crowd"]
    ]
    return Table(["crowd", "workers", "answers", "spent"], rows)


def doubts(found: Found) -> str:
    count = counted(found["doubtful_tasks"], "label")
    return f"{count} with a confidence below {found['doubtful_below']}, the least confident first."


def doubtful_table(rows: Sequence[Found]) -> Table:
    return Table(
        ["task", "label", "votes", "confidence"],
        [
            [
                row["task"],
                short(row["label"]),
                ", ".join(f"{short(label)}: {count}" for label, count in row["votes"].items()),
                f"{row['confidence']:.2f}",
            ]
            for row in rows
        ],
        names=3,
    )


def overview(found: Found) -> Parts:
    yield from progress(found)
    if found["by_round"] and not found["live"]:
        yield from ("", rounds_table(found))
    if len(found["by_crowd"]) > 1:
        yield from ("", crowds_table(found))
    if found["doubtful"]:
        yield from ("", doubts(found), doubtful_table(found["doubtful"][:5]))
    elif found["labelled"]:
        yield from ("", f"No label has a confidence below {found['doubtful_below']}.")
    if lists := list(_lists(found)):
        yield from ("", *lists)
    if found["page"]:
        yield from ("", f"Wrote {found['page']}")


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
        state = f"Done: {_ENDINGS[found['ended']]}" if found["done"] else "Not done yet"
        yield f"{state}. {counted(found['answers'], 'answer')}; spent {money(found['spent'])}."
        yield from _lacking(found)
        yield _how_to_get_labels(found)
        yield from _lists(found)
    yield from _notes(found)
