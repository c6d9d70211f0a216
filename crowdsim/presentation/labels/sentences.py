"""The sentences and tables that `inspect` and `aggregate` print."""

from typing import Final, Literal

from crowdsim.common.error_rate_caveats import guessing_note
from crowdsim.common.errors import quoted_list
from crowdsim.common.number_formats import NOTHING, amount, interval_text, percent
from crowdsim.common.text import counted
from crowdsim.labels.analysis.aggregation import AggregationData
from crowdsim.labels.analysis.confidence_calibration import GroupAccuracy
from crowdsim.labels.analysis.inspection import InspectionData
from crowdsim.labels.dataset import FULL_TASK_SHARE
from crowdsim.presentation.labels.file_summary import describe_file
from crowdsim.presentation.phrases import MOST_LISTED, Parts, short, warnings
from crowdsim.presentation.table import Table

#: The figures of a crowd that are shown, where any crowd has them.
_Figure = Literal["task_share", "price", "accuracy", "confidence"]

_PAIRS_LISTED = 6
_ALPHA = "(0 is chance, 1 is perfect)"


def inspection(result: InspectionData) -> Parts:
    yield from describe_file(result)
    roles: Final = ("task", "worker", "label")
    rows = [[short(answer[role] or "(anonymous)") for role in roles] for answer in result["sample"]]
    yield from ("", "Some answers, as read:", Table(roles, rows, names=3), "")
    labels = [f"{quoted_list([name])} {count:,}" for name, count in result["labels"].items()]
    yield "Labels: " + ", ".join(labels[:MOST_LISTED]) + ", ..." * (len(labels) > MOST_LISTED)
    sizes = result["answers_per_task"]
    spread = (
        "{least}" if sizes["least"] == sizes["most"] else "{least} to {most}, median {median:g}"
    )
    yield "Answers per task: " + spread.format(**sizes)
    if result["median_seconds"] is not None:
        yield f"Median work time: {result['median_seconds']:.3g} s"
    if result["answer_accuracy"] is not None:
        reference = (
            "majority, their own vote included" if result["truth_is_majority"] else "true label"
        )
        yield f"Answers that match the {reference}: {percent(result['answer_accuracy'])}"
    pairwise, alpha = result["agreement"]["pairwise"], result["agreement"]["alpha"]
    if pairwise is not None:
        beyond_chance = "" if alpha is None else f"; Krippendorff's alpha is {alpha:.2f} {_ALPHA}"
        yield f"Two answers to a task agree {percent(pairwise)} of the time{beyond_chance}"
    if result["workers"] is None:
        return
    yield from _crowds_and_models(result)
    spammers, copies = result["spammers"], result["copies"]
    yield from ("", f"Workers who look like spammers: {len(spammers) or 'none'}")
    if spammers:
        rows = [
            [
                row["worker"],
                "; ".join(row["signs"]),
                f"{row['answers']:,}",
                percent(row["agreement"]),
            ]
            for row in spammers[:MOST_LISTED]
        ]
        yield Table(["worker", "signs", "answers", "agreement"], rows, names=2)
    yield from ("", f"Pairs of workers who look like copies of each other: {len(copies) or 'none'}")
    if copies:
        counts: Final = ("shared_tasks", "same_answers", "same_mistakes")
        rows = [[*p["workers"], *(f"{p[key]:,}" for key in counts)] for p in copies[:MOST_LISTED]]
        yield Table(["worker", "and", *(key.replace("_", " ") for key in counts)], rows, names=2)


def _crowds_and_models(result: InspectionData) -> Parts:
    if not result["crowds"]:
        return
    is_by_truth = result["crowds_judged_by"] == "truth"
    reference = "the ground truth" if is_by_truth else "the majority of the other people"
    keys: list[_Figure] = ["task_share", "price", "accuracy", "confidence"]
    shown_keys: list[_Figure] = [
        key for key in keys if any(row[key] is not None for row in result["crowds"])
    ]
    rows = [
        [
            short(row["crowd"]),
            "model" if row["is_model"] else counted(row["workers"], "worker"),
            *(_cell(row[key], is_money=key == "price") for key in shown_keys),
        ]
        for row in result["crowds"][: 2 * MOST_LISTED]
    ]
    names = {"task_share": "tasks seen", "confidence": "mean confidence"}
    yield from ("", f"Each crowd's accuracy, measured against {reference}:")
    yield Table(["crowd", "members", *(names.get(key, key) for key in shown_keys)], rows, names=2)
    if any(row["task_share"] < FULL_TASK_SHARE for row in result["crowds"]):
        yield "The crowds saw different tasks, so one that got harder tasks looks less accurate."
    if pairs := result["model_pairs"]:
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


def _cell(value: float | None, *, is_money: bool) -> str:
    return NOTHING if value is None else amount(value) if is_money else percent(value)


def aggregation(result: AggregationData) -> Parts:
    yield from describe_file(result)
    if (error := result["error_rate"]) is not None and result["truth_is_majority"]:
        yield f"{result['method']} differs from the majority on {percent(error)} of the tasks."
    elif error is not None:
        interval, majority = result["error_interval"], result["majority_error"]
        guess = result["guess_error"]
        assert interval is not None
        assert majority is not None
        assert guess is not None
        yield (
            f"Error rate of {result['method']} on the tasks with ground truth, with its 95% "
            f"confidence interval: {interval_text(interval, percent)}."
        )
        yield f"A plain majority vote has an error rate of {percent(majority)}."
        yield from filter(None, [guessing_note(guess)])
    if result.get("weighted_kappa") is not None:
        steps, kappa = result["mean_absolute_error"], result["weighted_kappa"]
        yield f"Mean absolute error: {steps:.2f} steps of the scale. Weighted kappa: {kappa:.2f}."
    if calibration := result["calibration"]:
        yield from (
            "",
            f"The confidences are calibrated on {calibration['truths']:,} tasks with ground truth.",
            "This is how they compare with the real accuracy, in cross-validation:",
        )
        bands = calibration["held_out"]
        tops = [*(group["at_least"] for group in bands[1:]), 1]
        groups: dict[str, GroupAccuracy] = {
            f"confidence {group['at_least']:g} to {top:g}": group
            for group, top in zip(bands, tops, strict=True)
        }
        for group in calibration["held_out_by_label"][:MOST_LISTED]:
            groups[f"labelled {short(group['label'])}"] = group
        rows = [
            [name, f"{group['tasks']:,}", percent(group["confidence"]), percent(group["right"])]
            for name, group in groups.items()
        ]
        yield Table(["", "tasks", "mean confidence", "accuracy"], rows)
    yield from warnings(result)
    if result["written"]:
        yield from ("", f"Wrote {counted(len(result['labels']), 'label')} to {result['written']}")
