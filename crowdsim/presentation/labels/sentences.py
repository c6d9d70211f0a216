"""What `inspect`, `aggregate` and `calibrate` say."""

from crowdsim.common.error_rate_caveats import guessing
from crowdsim.common.errors import listed
from crowdsim.common.number_formats import NOTHING, amount, interval_text, percent
from crowdsim.common.text import counted
from crowdsim.labels.dataset import COVERED
from crowdsim.presentation.labels.file_summary import what_was_read
from crowdsim.presentation.phrases import MOST_LISTED, Found, Parts, short, warnings
from crowdsim.presentation.table import Table

_PAIRS_LISTED = 6
_ALPHA = "(0 is chance, 1 is perfect)"


def inspection(found: Found) -> Parts:
    yield from what_was_read(found)
    roles = ("task", "worker", "label")
    rows = [[short(one[role] or "(anonymous)") for role in roles] for one in found["sample"]]
    yield from ("", "Some answers, as read:", Table(roles, rows, names=3), "")
    labels = [f"{listed([name])} {count:,}" for name, count in found["labels"].items()]
    yield "Labels: " + ", ".join(labels[:MOST_LISTED]) + ", ..." * (len(labels) > MOST_LISTED)
    sizes = found["answers_per_task"]
    spread = (
        "{least}" if sizes["least"] == sizes["most"] else "{least} to {most}, median {median:g}"
    )
    yield "Answers per task: " + spread.format(**sizes)
    if found["median_seconds"] is not None:
        yield f"Median work time: {found['median_seconds']:.3g} s"
    if found["answer_accuracy"] is not None:
        standard = (
            "majority, their own vote included" if found["truth_is_majority"] else "true label"
        )
        yield f"Answers that match the {standard}: {percent(found['answer_accuracy'])}"
    pairwise, alpha = found["agreement"]["pairwise"], found["agreement"]["alpha"]
    if pairwise is not None:
        beyond_chance = "" if alpha is None else f"; Krippendorff's alpha is {alpha:.2f} {_ALPHA}"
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
    yield from ("", f"Pairs of workers who look like copies of each other: {len(copies) or 'none'}")
    if copies:
        counts = ("shared_tasks", "same_answers", "same_mistakes")
        rows = [[*p["workers"], *(f"{p[key]:,}" for key in counts)] for p in copies[:MOST_LISTED]]
        yield Table(["worker", "and", *(key.replace("_", " ") for key in counts)], rows, names=2)


def _workforce(found: Found) -> Parts:
    if not found["crowds"]:
        return
    is_by_truth = found["crowds_judged_by"] == "truth"
    standard = "the ground truth" if is_by_truth else "the majority of the other people"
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
    names = {"task_share": "tasks seen", "confidence": "mean confidence"}
    yield from ("", f"Each crowd's accuracy, measured against {standard}:")
    yield Table(["crowd", "members", *(names.get(key, key) for key in shown_keys)], rows, names=2)
    if any(row["task_share"] < COVERED for row in found["crowds"]):
        yield "The crowds saw different tasks, so one that got harder tasks looks less accurate."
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
            "How often two models are wrong on the same task "
            f"({len(rows)} of {counted(len(pairs), 'pair')}, the most correlated first):",
        )
        yield Table(["model", "and", "both wrong", "if independent", "correlation"], rows, names=2)


def aggregation(found: Found) -> Parts:
    yield from what_was_read(found)
    if (error := found["error_rate"]) is not None and found["truth_is_majority"]:
        yield f"{found['method']} differs from the majority on {percent(error)} of the tasks."
    elif error is not None:
        yield (
            f"Error rate of {found['method']} on the tasks with ground truth, with its 95% "
            f"confidence interval: {interval_text(found['error_interval'], percent)}."
        )
        yield f"A plain majority vote has an error rate of {percent(found['majority_error'])}."
        yield from filter(None, [guessing(found["guess_error"])])
    if found.get("weighted_kappa") is not None:
        steps, kappa = found["mean_absolute_error"], found["weighted_kappa"]
        yield f"Mean absolute error: {steps:.2f} steps of the scale. Weighted kappa: {kappa:.2f}."
    if calibration := found["calibration"]:
        yield from (
            "",
            f"The confidences are calibrated on {calibration['truths']:,} tasks with ground truth.",
            "This is how they compare with the real accuracy, in cross-validation:",
        )
        bands = calibration["held_out"]
        tops = [*(one["at_least"] for one in bands[1:]), 1]
        parts = {
            f"confidence {one['at_least']:g} to {top:g}": one
            for one, top in zip(bands, tops, strict=True)
        }
        for one in calibration["held_out_by_label"][:MOST_LISTED]:
            parts[f"labelled {short(one['label'])}"] = one
        rows = [
            [name, f"{one['tasks']:,}", percent(one["confidence"]), percent(one["right"])]
            for name, one in parts.items()
        ]
        yield Table(["", "tasks", "mean confidence", "accuracy"], rows)
    yield from warnings(found)
    if found["written"]:
        yield from ("", f"Wrote {counted(len(found['labels']), 'label')} to {found['written']}")
