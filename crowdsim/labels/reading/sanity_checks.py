"""Checking whether answers, however they were read, look like people labelling things.

This is what protects against layouts that nobody has seen yet.
"""

import math
import re
import shlex
from collections.abc import Iterator

import attrs
import numpy as np

from crowdsim.common.errors import quoted
from crowdsim.common.text import counted
from crowdsim.labels.agreement import AgreementStats, agreement
from crowdsim.labels.dataset import Dataset
from crowdsim.labels.reading import column_names
from crowdsim.labels.reading.cells import is_nested, is_sentence, number_of, unpacked

NO_OVERLAP = "no task has more than one answer, so the task column may just be a row number"

#: Fewer answers than this show nothing either way.
_LEAST_ANSWERS = 12
_CHANCE_ALPHA, _NEARLY_TOTAL = 0.05, 0.98
_FILLERS = ("na", "n/a", "nan", "null", "-", "--", ".", "?", "-9", "-99", "-999")
_MOST_CELLS, _BY_LUCK = 5_000_000, 0.001


@attrs.frozen
class FailedCheck:
    """A sign that the file may have been read wrongly. The user is shown `text`."""

    text: str
    #: Whether it is enough to refuse a layout that was only inferred, when another makes sense.
    is_severe: bool = False
    #: Tasks and workers may be swapped.
    is_swap: bool = False
    #: A worker who seems to be no person, but a column of totals or truths.
    worker: str | None = None
    #: Several tasks may have been taken for one.
    is_merge: bool = False


def run_checks(data: Dataset, *, may_be_swapped: bool, may_be_merged: bool) -> list[FailedCheck]:
    """Run all the checks, and return those that fail."""
    failed = list(_odd_labels(data))
    if len(data.task) >= _LEAST_ANSWERS:
        within_tasks = agreement(data.task, data.label)
        failed += _swapped(data, within_tasks) if may_be_swapped else ()
        failed += _odd_overlap(data, within_tasks)
        failed = failed or list(_odd_agreement(within_tasks))
    failed += _repeats(data, may_be_merged)
    return [*failed, *_columns_of_totals(data), *_rounded_ids(data)]


def missing_value_notes(data: Dataset) -> Iterator[str]:
    """A note for each label of a matrix that may only fill the cells without an answer."""
    numbers = set(map(number_of, data.options))
    is_a_scale = all(-number in numbers for number in numbers)
    for label, count in zip(data.options, np.bincount(data.label).tolist(), strict=False):
        is_odd = label == "-1" and (not is_a_scale or 3 * count > 2 * len(data.label))
        if is_odd or label.casefold() in _FILLERS:
            yield (
                f"{quoted(label)} is read as a label, {counted(count, 'time')}; "
                "if it stands for no "
                f"answer, pass --missing={shlex.quote(label)}"
            )


def _odd_labels(data: Dataset) -> Iterator[FailedCheck]:
    counts = np.bincount(data.label, minlength=len(data.options))
    are_many = len(data.task) >= _LEAST_ANSWERS and 2 * np.count_nonzero(counts) > len(data.task)
    for kind, test in (
        ("JSON", lambda label: is_nested(unpacked(label))),
        ("sentences", is_sentence),
    ):
        odd = [n for n, label in enumerate(data.options) if all(map(test, label.split("|")))]
        if 2 * counts[odd].sum() > len(data.task):
            example = quoted(data.options[odd[0]])
            yield FailedCheck(
                f"the labels are {kind}, such as {example}", bool(are_many) or kind == "JSON"
            )
            return
    if are_many:
        different = f"{np.count_nonzero(counts):,} in {counted(len(data.task), 'answer')}"
        yield FailedCheck(f"the labels are nearly all different: {different}", is_severe=True)


def _swapped(data: Dataset, within_tasks: AgreementStats) -> Iterator[FailedCheck]:
    if data.is_anonymous:
        return
    tasks, workers = len(data.task_names), len(data.worker_names)
    within_workers = agreement(data.worker, data.label)
    margin = 0.03 + 1.5 / math.sqrt(len(data.task))
    gain = (within_workers.alpha or 0.0) - (within_tasks.alpha or 0.0)
    if within_tasks.alpha is not None and within_workers.alpha is not None and gain > margin:
        sign = "one worker's answers agree with each other more than the answers to one task do"
    elif _are_people(data.worker_names):
        return
    elif workers >= max(2 * tasks, 6) and 2 * len(data.task) > tasks * workers:
        sign = f"most of {workers:,} workers answered each of only {counted(tasks, 'task')}"
    elif _are_people(data.task_names) and gain > -margin:
        sign = f"the tasks have names such as {quoted(data.task_names[0])}"
    else:
        return
    yield FailedCheck(f"{sign}, so tasks and workers may be swapped", gain > -margin, is_swap=True)


def _are_people(ids: list[str]) -> bool:
    sample = ids[:100]
    people = [
        name
        for name in sample
        if len(column_names.words(name)) <= 3 and column_names.mentions(name, column_names.PEOPLE)
    ]
    return 2 * len(people) > len(sample)


def _odd_overlap(data: Dataset, within_tasks: AgreementStats) -> Iterator[FailedCheck]:
    if not within_tasks.answers:
        yield FailedCheck(NO_OVERLAP)
    elif len(data.worker_names) == len(data.task):
        yield FailedCheck(
            "no worker has more than one answer, so the worker column may just be a row number"
        )


def _repeats(data: Dataset, may_be_merged: bool) -> Iterator[FailedCheck]:
    repeats = data.left_out.get("repeated pair", 0)
    if (may_be_merged or 2 * repeats > len(data.task)) and repeats >= _LEAST_ANSWERS / 2:
        yield FailedCheck(
            f"{repeats:,} rows repeat a task and a worker, so it may take a second column to tell "
            "tasks apart",
            is_merge=True,
        )


def _odd_agreement(within_tasks: AgreementStats) -> Iterator[FailedCheck]:
    if within_tasks.pairwise is None or within_tasks.answers < _LEAST_ANSWERS:
        return
    if within_tasks.pairwise >= _NEARLY_TOTAL:
        yield FailedCheck(
            f"the answers to a task nearly always agree ({within_tasks.pairwise:.1%}), as they "
            "would if the label column held the ground truth, a status or part of the task"
        )
    elif within_tasks.alpha is not None and within_tasks.alpha < _CHANCE_ALPHA:
        alpha = f"alpha {within_tasks.alpha:.2f}"
        text = f"the answers to a task hardly agree more than by chance ({alpha})"
        yield FailedCheck(text, is_severe=True)


def _columns_of_totals(data: Dataset) -> Iterator[FailedCheck]:
    """Find the workers who may really be a column of totals or truths."""
    tasks, workers = len(data.task_names), len(data.worker_names)
    if data.is_anonymous or workers < 3:
        return
    busy = np.flatnonzero(data.answers_by_worker >= 0.8 * tasks)
    signs = (
        _computed_workers(data, busy.tolist()) if len(busy) * len(data.task) <= _MOST_CELLS else {}
    )
    for worker in busy.tolist():
        name = data.worker_names[worker]
        is_named_so = len(column_names.words(name)) <= 3 and column_names.is_no_person(name)
        if sign := signs.get(worker, "is named like a total or a truth" * is_named_so):
            yield FailedCheck(
                f"the worker {quoted(name)} {sign}, and may not be a person", True, worker=name
            )


def _computed_workers(data: Dataset, busy: list[int]) -> dict[int, str]:
    """The workers whose answers follow from the others' by a formula, each with the formula."""
    numbers = np.array(list(map(number_of, data.options)))[data.label]
    signs, matches = {}, {}
    for worker in busy:
        by_worker = data.worker == worker
        tasks, others = data.task[by_worker], np.zeros((len(data.task_names), len(data.options)))
        np.add.at(others, (data.task[~by_worker], data.label[~by_worker]), 1)
        sizes, top = others.sum(axis=1)[tasks], np.sort(others, axis=1)[tasks]
        sums = np.bincount(data.task[~by_worker], numbers[~by_worker], len(others))[tasks]
        formulas = {"sum": sums, "number": sizes, "mean": sums / np.maximum(sizes, 1)}
        for name, values in formulas.items():
            is_telling = (
                len(set(numbers[by_worker].tolist())) > 2 and (top[:, -1] < sizes).sum() > 2
            )
            if is_telling and np.allclose(values, numbers[by_worker], rtol=0, atol=0.051):
                signs[worker] = f"always gives the {name} of the others' answers"
        if len(data.options) > 1:
            is_clear = top[:, -1] > top[:, -2]
            matches[worker] = (others.argmax(axis=1)[tasks] == data.label[by_worker])[is_clear]
    for worker, worker_matches in matches.items():
        peers = np.concatenate([[True], *(m for other, m in matches.items() if other != worker)])
        if worker_matches.all() and len(busy) * peers.mean() ** len(worker_matches) < _BY_LUCK:
            signs.setdefault(worker, "always gives the others' majority")
    return signs


def _rounded_ids(data: Dataset) -> Iterator[FailedCheck]:
    for kind, ids in (("task", data.task_names), ("worker", data.worker_names)):
        for name in ids[:1000]:
            if re.fullmatch(r"\d([.,]\d+)?[eE]\+(1[1-9]|[2-9]\d)", name):
                yield FailedCheck(
                    f"a {kind} is called {quoted(name)}: a spreadsheet may have rounded long ids "
                    "into one. Export them again, as text"
                )
                break
