"""Building a `Dataset` from raw answers, by numbering their tasks, workers and labels."""

from collections import Counter

import attrs
import numpy as np

from crowdsim.common import limits
from crowdsim.common.arrays import Indices
from crowdsim.common.errors import InputError, quoted, quoted_list
from crowdsim.labels.dataset import UNKNOWN, Dataset, left_out_text
from crowdsim.labels.reading import spelling
from crowdsim.labels.reading.raw_answers import RawAnswers
from crowdsim.labels.reading.read_options import ParsedReadOptions
from crowdsim.labels.reading.spelling import Vocabulary
from crowdsim.labels.reading.truths import join_truths

_ANONYMOUS = (
    "the workers are anonymous: the file does not say who gave which answer, so no worker's "
    "accuracy can be estimated"
)


def build_dataset(
    answers: RawAnswers, origin: str, options: ParsedReadOptions, truth_origin: str | None
) -> Dataset:
    """Number the answers and their truths, and check the size limits. Errors name the origins."""
    if not answers.given:
        reasons = left_out_text(+answers.left_out)
        raise InputError(f"{origin}: holds no answers" + f" (left out: {reasons})" * bool(reasons))
    tasks, workers, labels = _vocabularies(answers, options.keep_case)
    for kind, vocabulary, limit in (
        ("tasks", tasks, limits.TASKS),
        ("workers", workers, limits.WORKERS),
        ("labels", labels, min(limits.OPTIONS, limits.TASKS_TIMES_OPTIONS // len(tasks.names))),
    ):
        if len(vocabulary.names) > limit:
            raise InputError(
                f"{origin}: has {len(vocabulary.names):,} different {kind}, more than the limit of "
                f"{limit:,}; is --{kind[:-1]} the right column?"
            )
    origin = truth_origin or origin
    try:
        truths = join_truths(answers.truths, tasks, labels, answers.notes)
    except InputError as error:
        if options.truth is not None and not options.is_truth_majority:
            raise InputError(f"{origin}: cannot be used as ground truth: {error}") from None
        column = quoted(answers.columns.pop("truth", "gold"))
        answers.notes.append(f"the column {column} is not used as ground truth: {error}")
        truths = np.full(len(tasks.names), UNKNOWN)
    if len(labels.names) > limits.OPTIONS:
        raise InputError(f"{origin}: has more than the limit of {limits.OPTIONS:,} labels")
    answers.notes += [_ANONYMOUS] * answers.is_anonymous
    data = _dataset(answers, tasks, workers, labels, truths)
    return attrs.evolve(data, truth=data.majority()) if options.is_truth_majority else data


def _vocabularies(
    answers: RawAnswers, keep_case: bool
) -> tuple[Vocabulary, Vocabulary, Vocabulary]:
    """Number the tasks, workers and labels, and note the spellings that were merged."""
    task, worker, label, _ = zip(*answers.given, strict=True)
    ids = [Vocabulary(values, spelling.tidy) for values in (task, worker)]

    def pairs(tasks: Vocabulary, workers: Vocabulary) -> int:
        return len(
            {(tasks.by_text[t], workers.by_text[w]) for t, w in zip(task, worker, strict=True)}
        )

    for index, values in enumerate(() if keep_case else (task, worker)):
        loose = [*ids[:index], Vocabulary(values, spelling.id_key), *ids[index + 1 :]]
        # If both spellings met the same task or worker, they are two ids after all.
        if not loose[index].merged or pairs(*loose) == pairs(*ids):
            ids = loose
    labels = Vocabulary(label, spelling.tidy if keep_case else spelling.label_key)
    for kind, vocabulary in zip(("task", "worker", "label"), (*ids, labels), strict=True):
        if vocabulary.merged:
            more = f", and {len(vocabulary.merged) - 1:,} more like it" * (
                len(vocabulary.merged) > 1
            )
            answers.notes.append(
                f"{quoted_list(vocabulary.merged[0], 4)} are read as one {kind}{more}; "
                "pass --keep-case to keep them apart"
            )
    return ids[0], ids[1], labels


def _dataset(
    answers: RawAnswers,
    tasks: Vocabulary,
    workers: Vocabulary,
    labels: Vocabulary,
    truths: Indices,
) -> Dataset:
    *texts, seconds = zip(*answers.given, strict=True)
    task, worker, label = (
        np.array([vocabulary.by_text[text] for text in column], dtype=np.intp)
        for vocabulary, column in zip((tasks, workers, labels), texts, strict=True)
    )
    first = np.arange(len(task))
    if not answers.is_anonymous:
        first = np.sort(np.unique(task * len(workers.names) + worker, return_index=True)[1])
    answers.left_out["repeated pair"] += len(task) - len(first)
    used = {*label[first].tolist(), *truths[truths != UNKNOWN].tolist()}
    order = sorted(used, key=lambda number: spelling.natural_order(labels.names[number]))
    renumbered = np.full(len(labels.names) + 1, UNKNOWN)
    renumbered[order] = np.arange(len(order))
    expired = Counter(map(workers.find, answers.expired))
    crowds = {workers.find(worker): crowd for worker, crowd in answers.crowds.items()}
    prices = {workers.find(worker): price for worker, price in answers.prices.items()}
    confidence = np.full(len(task), np.nan)
    if answers.confidences:
        confidence = np.array(
            [answers.confidences.get(answer[:2], np.nan) for answer in answers.given]
        )
    everybody = range(len(workers.names))
    return Dataset(
        task_names=tasks.names,
        worker_names=workers.names,
        options=[labels.names[number] for number in order],
        task=task[first],
        worker=worker[first],
        label=renumbered[label[first]],
        seconds=np.array(seconds)[first],
        truth=renumbered[truths],
        confidence=confidence[first],
        expired=np.array([expired[number] for number in everybody]),
        prices=np.array([prices.get(number, np.nan) for number in everybody]),
        crowds=[crowds.get(number, "") for number in everybody] if crowds else [],
        is_anonymous=answers.is_anonymous,
        format=answers.format,
        columns=answers.columns,
        left_out=dict(+answers.left_out),
        notes=answers.notes,
    )
