"""What `status`, `labels`, `workers` and `audit` say, in the terminal and on the page."""

import shlex
from collections.abc import Iterator, Sequence

from crowdsim.common.number_formats import NOTHING, interval_text, money, percent
from crowdsim.common.text import counted
from crowdsim.presentation.phrases import MOST_LISTED, Found, Parts, policy_name, short, warnings
from crowdsim.presentation.real_jobs.phrases import (
    command,
    done_word,
    dropped,
    ending,
    notes,
    worker_lists,
)
from crowdsim.presentation.table import Table

_LEAST_COMPARED = 10
#: With more of the labels changed, or of the sample skipped, an audit gives only its interval.
_FEW_CHANGES, _FEW_SKIPS = 0.005, 0.05
HELD_BACK = (
    "The admission rules say that these workers should get no more work for now. crowdsim cannot "
    "enforce that, so exclude them on your platform."
)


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
        yield f"To take a worker off the list: {command(found, 'workers', '--keep NAME')}"
    elif compared := [row for row in found["workers"] if row["compared"] >= _LEAST_COMPARED]:
        compared.sort(key=lambda row: row["agreed"] / row["compared"])
        rows = [{**row, "reason": NOTHING} for row in compared[:5]]
        yield from ("", "These agree least with the others:", workers_table(rows))
    if held := [row for row in found["workers"] if row["rule"]]:
        yield from ("", HELD_BACK, rules_table(held))
    if kept := [row["worker"] for row in found["workers"] if row["kept"]]:
        yield f"Taken off the list with --keep: {', '.join(kept)}"
    yield from dropped([row["worker"] for row in found["workers"] if row["dropped"]])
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
        yield f"Then: {command(found, 'audit', f'--checked {shlex.quote(path)}')}"
    yield from warnings(found)


def progress(found: Found) -> Iterator[str]:
    rounds, tasks = found["rounds"], found["tasks"]
    if found["done"]:
        after = "" if found["live"] else f" after {counted(found['round'], 'round')}"
        yield f"{done_word(found)}{after}: {ending(found)}."
    elif not found["round"]:
        yield "No answers have been asked for yet."
    elif not (found["batch_out"] or found["live"]):
        yield f"The job has changed since it ended. To go on: {command(found, 'next')}"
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
        yield f"The true error rate is not known yet. To measure it: {command(found, 'audit')}"
    yield from dropped(found["dropped"])
    yield from notes(found)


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
    if lists := list(worker_lists(found)):
        yield from ("", *lists)
    if found["page"]:
        yield from ("", f"Wrote {found['page']}")
