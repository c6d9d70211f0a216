"""What `inspect` computes: a summary of a label file, its agreement and its suspect workers."""

from typing import Literal, TypedDict

import numpy as np

from crowdsim.labels.agreement import agreement
from crowdsim.labels.analysis import model_comparison, spammers_and_copies
from crowdsim.labels.analysis.file_summary import FileSummary, file_summary
from crowdsim.labels.dataset import UNKNOWN, Dataset

_TASKS_SHOWN = 3


class AnswersPerTask(TypedDict):
    """The spread of the number of answers that a task has."""

    least: int
    median: float
    most: int


class AgreementFigures(TypedDict):
    """How often two answers to a task agree, and Krippendorff's alpha."""

    pairwise: float | None
    alpha: float | None


class SampleAnswer(TypedDict):
    """One answer as it was read, to show that the columns were understood."""

    task: str
    worker: str | None
    label: str


class InspectionData(FileSummary):
    """The keys of what `inspect` returns."""

    format: int
    #: How many answers gave each label.
    labels: dict[str, int]
    answers_per_task: AnswersPerTask
    median_seconds: float | None
    answer_accuracy: float | None
    truth_is_majority: bool
    agreement: AgreementFigures
    sample: list[SampleAnswer]
    crowds: list[model_comparison.CrowdAccuracy]
    crowds_judged_by: Literal["truth", "people"]
    model_pairs: list[model_comparison.ModelPair]
    spammers: list[spammers_and_copies.SuspectedSpammer]
    copies: list[spammers_and_copies.SuspectedCopies]


class InspectedWorker(TypedDict):
    """A worker's row in the frame of an inspection."""

    worker: str
    crowd: str | None
    answers: int
    #: The share of their answers that match the reference label, where there is one.
    agreement: float | None
    suspect: Literal["spammer", "copy"] | None


def inspect_dataset(data: Dataset, *, truth_is_majority: bool) -> InspectionData:
    """Describe the answers, measure their agreement, and look for suspect workers."""
    counts, known = data.vote_counts(), data.truth[data.task] != UNKNOWN
    sizes, timed = counts.sum(axis=1), data.seconds[np.isfinite(data.seconds)]
    right = (data.label == data.truth[data.task])[known]
    agreed = agreement(data.task, data.label)
    people = data.select_answers(~data.is_model[data.worker])
    has_no_people = data.is_anonymous or not len(people.task)
    if data.has_more_on_disputes():
        data.notes.append(
            "disputed tasks got more answers, so agreement and accuracy, which count every answer, "
            "are lower than on a typical task"
        )
    return {
        "format": 1,
        **file_summary(data),
        "labels": dict(zip(data.options, counts.sum(axis=0).tolist(), strict=True)),
        "answers_per_task": {
            "least": int(sizes.min()),
            "median": float(np.median(sizes)),
            "most": int(sizes.max()),
        },
        "median_seconds": float(np.median(timed)) if len(timed) else None,
        "answer_accuracy": float(right.mean()) if len(right) else None,
        "truth_is_majority": truth_is_majority,
        "agreement": {"pairwise": agreed.pairwise, "alpha": agreed.alpha},
        "sample": _sample(data),
        "crowds": model_comparison.crowd_accuracies(data),
        "crowds_judged_by": "truth" if model_comparison.is_judged_by_truth(data) else "people",
        "model_pairs": model_comparison.model_pairs(data),
        "spammers": [] if has_no_people else spammers_and_copies.spammers(people),
        "copies": [] if has_no_people else spammers_and_copies.copies(people),
    }


def inspected_workers(data: Dataset, inspection: InspectionData) -> list[InspectedWorker]:
    """A row for each worker, or no rows if they are anonymous."""
    if data.is_anonymous:
        return []
    references = spammers_and_copies.reference_labels(data)
    judged, agreed = (
        np.bincount(data.worker[kept], minlength=len(data.worker_names)).tolist()
        for kept in (references != UNKNOWN, references == data.label)
    )
    copies = {name for pair in inspection["copies"] for name in pair["workers"]}
    spammers = {spammer["worker"] for spammer in inspection["spammers"]}
    return [
        {
            "worker": name,
            "crowd": data.crowds[number] if data.crowds else None,
            "answers": int(data.answers_by_worker[number]),
            "agreement": agreed[number] / judged[number] if judged[number] else None,
            "suspect": "spammer" if name in spammers else "copy" if name in copies else None,
        }
        for number, name in enumerate(data.worker_names)
    ]


def _sample(data: Dataset) -> list[SampleAnswer]:
    """The first answers to the first tasks."""
    indices = [n for task in range(_TASKS_SHOWN) for n in np.flatnonzero(data.task == task)[:2]]
    return [
        {
            "task": data.task_names[data.task[index]],
            "worker": None if data.is_anonymous else data.worker_names[data.worker[index]],
            "label": data.options[data.label[index]],
        }
        for index in indices
    ]
