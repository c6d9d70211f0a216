"""What the four commands say, as lines and tables."""

from collections.abc import Iterator, Mapping
from typing import Any

from crowdsim.advice.evidence import ERROR
from crowdsim.errors import listed
from crowdsim.reporting.caveats import guessing
from crowdsim.reporting.stress_report import attack_name
from crowdsim.reporting.tables import Table, amount, interval_text, mean_text, percent
from crowdsim.text import counted, point_text

Found = Mapping[str, Any]
Parts = Iterator[str | Table]

_MOST_LISTED, _ATTACKS_LISTED, _WIDEST = 15, 5, 40


def _read(found: Found) -> Parts:
    workers = (
        "anonymous workers" if found["workers"] is None else counted(found["workers"], "worker")
    )
    sizes = f"{counted(found['answers'], 'answer')}, {counted(found['tasks'], 'task')}, {workers}"
    yield f"Read as {found['file_format']}: {sizes}; truth for {found['tasks_with_truth']:,}."
    if found["columns"]:
        yield "Columns: " + "; ".join(f"{role} = {name}" for role, name in found["columns"].items())
    if found["left_out"]:
        yield "Left out: " + ", ".join(f"{n:,} {why}" for why, n in found["left_out"].items())
    yield from (f"Note: {note}" for note in found["notes"])


def _short(text: str) -> str:
    return text if len(text) <= _WIDEST else text[: _WIDEST - 3] + "..."


def inspection(found: Found) -> Parts:
    yield from _read(found)
    roles = ("task", "worker", "label")
    rows = [[_short(one[role] or "(anonymous)") for role in roles] for one in found["sample"]]
    yield from ("", "Some answers, as read:", Table(roles, rows, names=3), "")
    labels = [f"{listed([name])} {count:,}" for name, count in found["labels"].items()]
    yield "Labels: " + ", ".join(labels[:_MOST_LISTED]) + ", ..." * (len(labels) > _MOST_LISTED)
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
            for one in spammers[:_MOST_LISTED]
        ]
        yield Table(["worker", "signs", "answers", "agreement"], rows, names=2)
    yield from ("", f"Pairs who look like copies of each other: {len(copies) or 'none'}")
    if copies:
        counts = ("shared_tasks", "same_answers", "same_mistakes")
        rows = [[*p["workers"], *(f"{p[key]:,}" for key in counts)] for p in copies[:_MOST_LISTED]]
        yield Table(["worker", "and", *(key.replace("_", " ") for key in counts)], rows, names=2)


def aggregation(found: Found) -> Parts:
    yield from _read(found)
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
        for one in calibration["held_out_by_label"][:_MOST_LISTED]:
            parts[f"labelled {_short(one['label'])}"] = one
        rows = [
            [name, f"{one['tasks']:,}", percent(one["confidence"]), percent(one["right"])]
            for name, one in parts.items()
        ]
        yield Table(["", "tasks", "said to be right", "really right"], rows)
    yield from _warnings(found)
    yield from ("", f"Wrote {counted(len(found['labels']), 'label')} to {found['written']}")


def _rate(found: Found) -> tuple[str, str]:
    """The figure's key, and its short name."""
    return ("error_rate", "error") if found["measure"] == ERROR else ("disagreement",) * 2


def _warnings(found: Found) -> Parts:
    for warning in found["warnings"]:
        yield from ("", f"Warning: {warning}")


def calibration(found: Found) -> Parts:
    (key, word), sides = _rate(found), ("fitted", "replayed")
    yield from _read(found)
    yield from (
        "",
        f"The fitted crowd beside replay of the file, in {found['measure']} and answers:",
    )
    rows = [
        [
            _policy(check),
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
    yield from _warnings(found)
    yield from ("", f"Wrote {found['written']}")


def _policy(policy: Found) -> str:
    params = f" ({point_text(policy['params'])})" if policy["params"] else ""
    then = f", then {policy['aggregator']}" if policy.get("aggregator") else ""
    return f"{policy['strategy']}{params}{then}"


def recommendation(found: Found) -> Parts:
    if found["read"]:
        yield from (*_read(found["read"]), "")
    yield from _verdict(found)
    yield from _beside_baselines(found)
    yield from _attacks(found)
    yield from _warnings(found)


def _verdict(found: Found) -> Parts:
    limits = []
    if found["target_error"] is not None:
        limits.append(f"{percent(found['target_error'])} {found['measure']}")
    if found["budget"] is not None:
        limits.append(f"a budget of {amount(found['budget'])}")
    goal, cap = " and ".join(limits), found["most_answers"]
    if found["reachable"]:
        limited = ", with that budget as its limit" * (found["budget"] is not None)
        yield f"For {goal}, use {_policy(found)}{limited}."
    else:
        within = f" with at most {cap} answers a task, as in the pilot" if cap else ""
        yield f"Out of reach{within}: {goal}. The best to be had is {_policy(found)}."
    if (coverage := found["coverage"]["mean"]) < 1:
        yield f"It leaves {percent(1 - coverage)} of the tasks unlabelled, which count as wrong."
    expected, target = found["error_range"], found["target_error"]
    is_close = found["reachable"] and target is not None and expected["high"] > target
    yield (
        f"On {counted(found['tasks'], 'new task')}, expect {percent(expected['low'])} to "
        f"{percent(expected['high'])} {found['measure']}{': the target may be missed' * is_close}."
    )
    paying = f", and pays {amount(found['price'])} an answer" if found["price"] else ""
    yield (
        f"It is the best of {found['tried']} settings tried on the {found['basis']}{paying}. "
        "Measured again on fresh seeds:"
    )


def _beside_baselines(found: Found) -> Parts:
    key, word = _rate(found)
    baselines = {"a plain majority": {**found["baseline"], "saving": found["saving"]}}
    if found["aggregated_baseline"]:
        baselines["an aggregator"] = found["aggregated_baseline"]
    rows = {
        _policy(one): [
            interval_text(one[key], percent),
            interval_text(one["answers_per_task"], amount),
            interval_text(one["cost"], amount),
        ]
        for one in (found, *baselines.values())
    }
    header = ["policy", word, "answers a task", "cost"]
    yield from ("", Table(header, [[name, *cells] for name, cells in rows.items()]), "")
    for how, baseline in baselines.items():
        if _policy(baseline) == _policy(found):
            continue
        if baseline["saving"]:
            saved = interval_text(baseline["saving"], percent)
            yield f"It saves {saved} on fixed overlap with {how}."
        elif not baseline["reachable"]:
            yield f"Fixed overlap with {how} does not get there; its best is shown."
    yield from filter(None, [guessing(found["guess_error"])])


def _attacks(found: Found) -> Parts:
    (key, word), attacks = _rate(found), found["attacks"]
    if not attacks:
        return
    yield from (
        "",
        f"With {attacks[0]['share']:.0%} of the accounts of a simulated crowd cheating, the worst "
        f"of {len(attacks)} default attacks. A tuned one may do more harm:",
    )
    rows = [
        [attack_name(one), mean_text(one[key], percent), mean_text(one["cost"], amount)]
        for one in attacks[:_ATTACKS_LISTED]
    ]
    yield Table(["attack", word, "cost"], rows)
