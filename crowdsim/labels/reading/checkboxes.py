"""Answers that tick several boxes, read as one label in any order or as a yes/no task a box."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

from crowdsim.common.errors import quoted
from crowdsim.common.text import counted
from crowdsim.labels.reading.cells import is_nested, is_tick, is_true, text_of, unpacked
from crowdsim.labels.reading.containers.size_limits import check_answer_count
from crowdsim.labels.reading.raw_answers import RawAnswers
from crowdsim.labels.reading.spelling import Vocabulary, label_key, natural_order

#: The label of an answer that was given, with every box left empty.
NO_BOX_TICKED = "(none)"

_JOINER, _POSSIBLE_JOINERS = "|", ";,\n"
_LEAST_ROWS, _SAMPLE_ROWS = 4, 5000


def option_names(columns: Sequence[str]) -> list[str]:
    """The options behind columns such as `Answer.tree.oak`, `Answer.oak.on` or `tree:::oak`."""
    paths = [
        re.split(r"(:::|(?<!\d)[.:]|[.:](?=\D))", name.removesuffix(".on")) for name in columns
    ]
    while len(paths) > 1 and all(len(path) > 2 and path[0] == paths[0][0] for path in paths):
        paths = [path[2:] for path in paths]
    return [path[0] if path[::2] == [path[0]] * 2 else "".join(path) for path in paths]


def are_exclusive(columns: Sequence[Sequence[str]]) -> bool:
    """Whether one of these true/false columns is ticked in nearly every row, and never two."""
    rows = zip(*(column[:_SAMPLE_ROWS] for column in columns), strict=True)
    ticks = [sum(map(is_true, row)) for row in rows]
    return len(ticks) >= _LEAST_ROWS and max(ticks) == 1 and 10 * sum(ticks) >= 9 * len(ticks)


def ticked(options: Sequence[str], columns: Iterable[Sequence[str]]) -> list[str]:
    """For each row of true/false columns, its ticked options as one cell."""
    rows = list(zip(*columns, strict=True))
    chosen = [
        [
            name
            for name, cell in zip(options, row, strict=True)
            if is_true(cell) or not is_tick(cell)
        ]
        for row in rows
    ]
    # Where several can be ticked, so can none. Among radio buttons that is no answer.
    nothing = NO_BOX_TICKED if any(len(names) > 1 for names in chosen) else ""
    return [
        text_of(names) or (nothing if any(row) else "")
        for names, row in zip(chosen, rows, strict=True)
    ]


def _listed_boxes(label: str) -> list[str] | None:
    """The boxes of a label that is written as a list, or None if it is not one."""
    value = unpacked(label)
    if isinstance(value, dict) and len(value) == 1:  # As Label Studio's {"choices": [...]}.
        (inner,) = value.values()
        value = inner if isinstance(inner, list) else value
    if isinstance(value, list) and not any(map(is_nested, value)):
        return list(filter(None, map(text_of, value)))
    return None


def _split(label: str, joiner: str) -> list[str]:
    is_decimal = joiner == "," and re.fullmatch(r"-?\d+,\d+", label)
    if is_decimal or unpacked(label) is not label:
        return [label]
    return list(filter(None, map(str.strip, label.split(joiner)))) or [label]


def _joins_boxes(labels: Sequence[str], joiner: str) -> bool:
    """Whether this character separates boxes.

    A comma may as well be part of a label, unless the parts also occur alone or in other orders.
    """
    whole = set(map(label_key, labels))
    parted = {tuple(map(label_key, _split(label, joiner))) for label in labels}
    several = [parts for parts in parted if len(parts) > 1]
    orders = Counter(tuple(sorted(parts)) for parts in several)
    return any(whole.issuperset(parts) for parts in several) or len(orders) < len(several)


def _parts(answers: RawAnswers, usual_joiner: str) -> dict[str, list[str]]:
    """What each label and truth is made of, in the order written."""
    labels = list({label: None for _, _, label, _ in answers.given})
    possible = (joiner for joiner in _POSSIBLE_JOINERS if _joins_boxes(labels, joiner))
    is_usual = any(usual_joiner in label for label in labels)
    joiner = usual_joiner if is_usual else next(possible, usual_joiner)
    lists = {label: _listed_boxes(label) for label in {*labels, *(t for _, t in answers.truths)}}
    if _are_vectors([lists[label] for label in labels]):
        answers.notes.append(
            "each label is a list of 0s and 1s, and is read as the positions of its 1s"
        )
        for label, boxes in lists.items():
            if boxes:
                lists[label] = [str(n) for n, cell in enumerate(boxes) if is_true(cell)] or [
                    NO_BOX_TICKED
                ]
    return {
        label: _split(label, joiner) if boxes is None else boxes for label, boxes in lists.items()
    }


def _are_vectors(lists: Sequence[list[str] | None]) -> bool:
    sizes = {len(items or ()) for items in lists}
    are_bits = all(label_key(cell) in ("0", "1") for items in lists for cell in items or ())
    return are_bits and len(sizes) == 1 and min(sizes) > 1


def _are_sequences(parts: Sequence[list[str]]) -> bool:
    """Whether the labels are ordered sequences, and not sets of boxes.

    No box can be ticked twice, and where all give the same parts, only the order can matter.
    """
    several = [items for items in parts if len(items) > 1]
    repeating = sum(len(set(items)) < len(items) for items in several)
    are_rankings = len(several) == len(parts) > 2 and len(set(map(frozenset, parts))) == 1
    return are_rankings or 4 * repeating > len(several)


def normalise_boxes(
    answers: RawAnswers, origin: str, usual_joiner: str, *, split: bool, keep_order: bool
) -> None:
    """Give each combination of boxes one spelling, or with `split` make each box a task."""
    parts, labels = _parts(answers, usual_joiner), {label for _, _, label, _ in answers.given}
    if not split and (keep_order or _are_sequences([parts[label] for label in labels])):
        lists = (label for label in parts if _listed_boxes(label) is not None)
        _respell(answers, {label: _JOINER.join(parts[label]) for label in lists})
        return
    boxes = {
        label: sorted({label_key(part): part for part in written}.values(), key=natural_order)
        for label, written in parts.items()
    }
    if split:
        _split_into_tasks(answers, boxes, origin)
        return
    spelled = {label: _JOINER.join(parts) for label, parts in boxes.items()}
    _respell(answers, spelled)
    several = {spelled[label] for label in labels if len(boxes[label]) > 1}
    if ticks := [label for _, _, label, _ in answers.given if label in several]:
        answers.notes.append(
            f"in {counted(len(ticks), 'answer')} several boxes are ticked, as in "
            f"{quoted(ticks[0])}. Each combination counts as one label, in whatever order it was "
            "ticked; --split-boxes makes each box a yes/no task, and --keep-order counts each "
            "order as a different label"
        )


def _respell(answers: RawAnswers, spelled: dict[str, str]) -> None:
    if any(label != new for label, new in spelled.items()):
        given, answers.given = answers.given, []
        for task, worker, label, seconds in given:
            answers.add(task, worker, spelled.get(label, label), seconds)
        truths = ((task, spelled.get(truth, truth)) for task, truth in answers.truths)
        answers.truths = [pair for pair in truths if pair[1]]


def _split_into_tasks(answers: RawAnswers, boxes: dict[str, list[str]], origin: str) -> None:
    every = Vocabulary(
        (b for parts in boxes.values() for b in parts if b != NO_BOX_TICKED), label_key
    )
    names = sorted(every.names, key=natural_order)
    check_answer_count(origin, len(names) * len(answers.given))
    verdicts = {
        label: [
            (name, "yes" if every.find(name) in map(every.find, parts) else "no") for name in names
        ]
        for label, parts in boxes.items()
    }
    answers.given = [
        (f"{task}/{name}", worker, verdict, seconds / len(names))
        for task, worker, label, seconds in answers.given
        for name, verdict in verdicts[label]
    ]
    answers.truths = [
        (f"{task}/{name}", verdict)
        for task, truth in answers.truths
        for name, verdict in verdicts[truth]
    ]
    answers.notes.append(f"each of the {len(names)} boxes is a yes/no task, named TASK/BOX")
