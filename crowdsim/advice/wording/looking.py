"""What `inspect`, `aggregate` and `calibrate` say."""

from crowdsim.advice.wording.common import (
    MOST_LISTED,
    Found,
    Parts,
    policy_name,
    rate_names,
    short,
    warnings,
    what_was_read,
)
from crowdsim.errors import listed
from crowdsim.reporting.caveats import guessing
from crowdsim.reporting.tables import (
    NOTHING,
    Table,
    amount,
    interval_text,
    mean_text,
    percent,
)
from crowdsim.text import counted

_PAIRS_LISTED = 6


def inspection(found: Found) -> Parts:
    yield from what_was_read(found)
    roles = ("task", "worker", "label")
    rows = [[short(one[role] or "(anonymous)") for role in roles] for one in found["sample"]]
    yield from ("", "Some answers, as read:", Table(roles, rows, names=3), "")
    labels = [f"{listed([name])} {count:,}" for name, count in found["labels"].items()]
    yield "Labels: " + ", ".join(labels[:MOST_LISTED]) + ", ..." * (len(labels) > MOST_LISTED)
    yield "Answers a task: {least} to {most}, median {median:g}".format(**found["answers_per_task"])
    if found["median_seconds"] is not None:
        yield f"Median work time: {found['median_seconds']:.3g} s"
    if found["answer_accuracy"] is not None:
        standard = "majority, their own vote included" if found["truth_is_majority"] else "truth"
        yield f"Answers that match the {standard}: {percent(found['answer_accuracy'])}"
    pairwise, alpha = found["agreement"]["pairwise"], found["agreement"]["alpha"]
    if pairwise is not None:
        beyond_chance = "" if alpha is None else f"; Krippendorff's alpha {alpha:.2f}"
        yield f"Two answers to a task agree {percent(pairwise)} of the time{beyond_chance}"
    if found["workers"] is None:
        return
    yield from _workforce(found)
    spammers, copies = found["spammers"], found["copies"]
    yield from ("", f"Workers who look like spammers: {len(spammers) or 'none'}")
    if spammers:
        rows = [
            [
                one["worker"],
                "; ".join(one["signs"]),
                f"{one['answers']:,}",
                percent(one["agreement"]),
            ]
            for one in spammers[:MOST_LISTED]
        ]
        yield Table(["worker", "signs", "answers", "agreement"], rows, names=2)
    yield from ("", f"Pairs who look like copies of each other: {len(copies) or 'none'}")
    if copies:
        counts = ("shared_tasks", "same_answers", "same_mistakes")
        rows = [[*p["workers"], *(f"{p[key]:,}" for key in counts)] for p in copies[:MOST_LISTED]]
        yield Table(["worker", "and", *(key.replace("_", " ") for key in counts)], rows, names=2)


def _workforce(found: Found) -> Parts:
    if not found["crowds"]:
        return
    is_by_truth = found["crowds_judged_by"] == "truth"
    standard = "the known truths" if is_by_truth else "the majority of the other people"
    styles = {"task_share": percent, "price": amount, "accuracy": percent, "confidence": percent}
    shown_keys = [key for key in styles if any(row[key] is not None for row in found["crowds"])]
    rows = [
        [
            short(row["crowd"]),
            "model" if row["is_model"] else counted(row["workers"], "worker"),
            *(NOTHING if row[key] is None else styles[key](row[key]) for key in shown_keys),
        ]
        for row in found["crowds"][: 2 * MOST_LISTED]
    ]
    names = {"task_share": "tasks seen", "accuracy": "right", "confidence": "mean confidence"}
    yield from ("", f"Each crowd against {standard}:")
    yield Table(["crowd", "is", *(names.get(key, key) for key in shown_keys)], rows, names=2)
    if any(row["task_share"] < 0.9 for row in found["crowds"]):
        yield "They saw different tasks, and those who saw the harder ones look the worse."
    if pairs := found["model_pairs"]:
        rows = [
            [
                *map(short, pair["models"]),
                percent(pair["both_wrong"]),
                percent(pair["if_independent"]),
                f"{pair['correlation']:.2f}",
            ]
            for pair in pairs[:_PAIRS_LISTED]
        ]
        yield from (
            "",
            f"Which models err together ({len(rows)} of {len(pairs)} pairs, the most first):",
        )
        yield Table(["model", "and", "both wrong", "if independent", "correlation"], rows, names=2)


def aggregation(found: Found) -> Parts:
    yield from what_was_read(found)
    if (error := found["error_rate"]) is not None and found["truth_is_majority"]:
        yield f"{found['method']} differs from the majority on {percent(error)} of the tasks."
    elif error is not None:
        yield (
            f"{found['method']} errs on {interval_text(found['error_interval'], percent)} of the "
            f"tasks with a truth, and a plain majority on {percent(found['majority_error'])}."
        )
        yield from filter(None, [guessing(found["guess_error"])])
    if found.get("weighted_kappa") is not None:
        steps, kappa = found["mean_absolute_error"], found["weighted_kappa"]
        yield f"Mean absolute error: {steps:.2f} steps. Weighted kappa: {kappa:.2f}."
    if calibration := found["calibration"]:
        yield from (
            "",
            f"The confidences are calibrated on {calibration['truths']:,} truths. "
            "With each truth left out of its own calibration:",
        )
        parts = {f"confidence from {one['at_least']:g}": one for one in calibration["held_out"]}
        for one in calibration["held_out_by_label"][:MOST_LISTED]:
            parts[f"labelled {short(one['label'])}"] = one
        rows = [
            [name, f"{one['tasks']:,}", percent(one["confidence"]), percent(one["right"])]
            for name, one in parts.items()
        ]
        yield Table(["", "tasks", "said to be right", "really right"], rows)
    yield from warnings(found)
    yield from ("", f"Wrote {counted(len(found['labels']), 'label')} to {found['written']}")


def calibration(found: Found) -> Parts:
    (key, word), sides = rate_names(found), ("fitted", "replayed")
    yield from what_was_read(found)
    yield from (
        "",
        f"The fitted crowd beside replay of the file, in {found['measure']} and answers:",
    )
    rows = [
        [
            check["requester"] if "steps" in check["params"] else policy_name(check),
            *(interval_text(check[side][key], percent) for side in sides),
            *(mean_text(check[side]["answers_per_task"], amount) for side in sides),
        ]
        for check in found["checks"]
    ]
    yield Table(["policy", *(f"{s} {what}" for what in (word, "answers") for s in sides)], rows)
    gap = max(abs(c["fitted"][key]["mean"] - c["replayed"][key]["mean"]) for c in found["checks"])
    yield f"The largest gap in {word} is {100 * gap:.1f} points, on the tasks that were fitted."
    if found["drawn_share"]:
        yield (
            f"To even out the tasks, {percent(found['drawn_share'])} of the answers replayed were "
            "drawn from the fit, which makes the check that much kinder."
        )
    yield from warnings(found)
    yield from ("", f"Wrote {found['written']}")
