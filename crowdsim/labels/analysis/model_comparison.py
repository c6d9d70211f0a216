"""Comparing a label file's crowds and models: their accuracy, shared mistakes and confidences."""

import itertools
from typing import TypedDict

import numpy as np

from crowdsim.common.arrays import Floats, Indices
from crowdsim.labels.analysis.crowd_fit import PULLS, CrowdFit
from crowdsim.labels.analysis.spammers_and_copies import reference_labels
from crowdsim.labels.dataset import UNKNOWN, Dataset

_LEAST_SHARED, _MOST_MODELS = 20, 50
_CONFIDENCE_BANDS = 5


class CrowdAccuracy(TypedDict):
    """One crowd of a label file, which may be a single model, and how well it did."""

    crowd: str
    is_model: bool
    workers: int
    answers: int
    task_share: float
    price: float | None
    accuracy: float | None
    confidence: float | None


class ModelPair(TypedDict):
    """How often two models are wrong on the same task."""

    models: list[str]
    tasks: int
    both_wrong: float
    if_independent: float
    correlation: float


def is_judged_by_truth(data: Dataset) -> bool:
    """Whether enough truths are known to measure the crowds against them alone."""
    return bool((data.truth != UNKNOWN).sum() >= min(_LEAST_SHARED, len(data.truth)))


def _references(data: Dataset) -> Indices:
    """For each answer, the truth; with too few truths, the majority of the task's other people."""
    if is_judged_by_truth(data):
        return data.truth[data.task]
    by_people = ~data.is_model[data.worker]
    people = data.select_answers(by_people)
    references = people.majority()[data.task]
    references[by_people] = reference_labels(people)
    return references


def _mean(values: Floats) -> float | None:
    known = values[~np.isnan(values)]
    return float(known.mean()) if len(known) else None


def crowd_accuracies(data: Dataset) -> list[CrowdAccuracy]:
    """A row for each crowd, people first. Only answers with a reference label count as judged."""
    if not data.crowds:
        return []
    references = _references(data)
    rows: list[CrowdAccuracy] = []
    is_right = np.where(references == UNKNOWN, np.nan, data.label == references)
    for crowd, members in data.crowd_members().items():
        assert crowd is not None
        by_crowd = members[data.worker]
        rows.append(
            {
                "crowd": crowd,
                "is_model": crowd in data.models,
                "workers": int(members.sum()),
                "answers": int(by_crowd.sum()),
                "task_share": data.task_share(members),
                "price": _mean(data.prices[data.worker[by_crowd]]),
                "accuracy": _mean(is_right[by_crowd]),
                "confidence": _mean(data.confidence[by_crowd]),
            }
        )
    return sorted(rows, key=lambda row: (row["is_model"], -(row["accuracy"] or 0)))


def _mistakes(data: Dataset, references: Indices) -> dict[int, Floats]:
    """For each model and task: 1 if wrong, 0 if right, and NaN if that is not known."""
    mistakes = {}
    for model in np.flatnonzero(data.is_model)[:_MOST_MODELS].tolist():
        judged = (data.worker == model) & (references != UNKNOWN)
        mistakes[model] = np.full(len(data.truth), np.nan)
        mistakes[model][data.task[judged]] = data.label[judged] != references[judged]
    return mistakes


def model_pairs(data: Dataset) -> list[ModelPair]:
    """How often two models are both wrong, against what independence would give."""
    pairs: list[ModelPair] = []
    mistakes = _mistakes(data, _references(data)) if data.models else {}
    for first, second in itertools.combinations(mistakes, 2):
        shared = ~np.isnan(mistakes[first] + mistakes[second])
        first_wrong, second_wrong = mistakes[first][shared], mistakes[second][shared]
        if shared.sum() >= _LEAST_SHARED and np.ptp(first_wrong) and np.ptp(second_wrong):
            pairs.append(
                {
                    "models": [data.crowds[first], data.crowds[second]],
                    "tasks": int(shared.sum()),
                    "both_wrong": float((first_wrong * second_wrong).mean()),
                    "if_independent": float(first_wrong.mean() * second_wrong.mean()),
                    "correlation": float(np.corrcoef(first_wrong, second_wrong)[0, 1]),
                }
            )
    return sorted(pairs, key=lambda pair: -pair["correlation"])


def fit_shared_mistakes(data: Dataset, fit: CrowdFit, truths: Indices) -> dict[int, float]:
    """For each model, the `shared_mistakes` that make it err with the others as often as it does.

    Tasks that mislead everybody explain some of that already.
    """
    mistakes = _mistakes(data, truths[data.task])
    models = list(mistakes)
    # By model and pair of truth and decoy: the chance of a mistake, when misled and when not.
    misled, unmisled = (
        1 - fit.confusion[models][:, seen, fit.truth] for seen in (fit.decoy, fit.truth)
    )
    pull, weights = PULLS[:, None], np.outer(fit.pulls, fit.pairs)
    excess, room = np.zeros((2, len(models), len(models)))
    for first, second in itertools.permutations(range(len(models)), 2):
        both = mistakes[models[first]] * mistakes[models[second]]
        if (seen := _mean(both)) is not None:
            each = [pull * misled[n] + (1 - pull) * unmisled[n] for n in (first, second)]
            least_misled, least_unmisled = (
                rates[[first, second]].min(axis=0) for rates in (misled, unmisled)
            )
            nested = pull * least_misled + (1 - pull) * least_unmisled
            independent = (weights * each[0] * each[1]).sum()
            excess[first, second], room[first, second] = (
                seen - independent,
                (weights * nested).sum() - independent,
            )
    # A pair shares the lesser of its two degrees, so each is read from those who share more.
    order = np.argsort(-excess.sum(axis=1) / np.maximum(room.sum(axis=1), 1e-12))
    degrees = np.zeros(len(models))
    for rank, first in enumerate(order):
        above = order[:rank] if rank else order[1:2]
        degrees[first] = np.clip(
            excess[first, above].sum() / max(room[first, above].sum(), 1e-12), 0, 1
        )
    return dict(zip(models, degrees.tolist(), strict=True))


def fit_self_knowledge(
    confidence: Floats, is_right: Floats, options: int
) -> tuple[float, float] | None:
    """The `self_knowledge` and `overconfidence` that would give these reported confidences.

    It is None if too few were reported.
    """
    reported = ~np.isnan(confidence)
    confidence, is_right = confidence[reported], is_right[reported]
    if len(confidence) < _LEAST_SHARED * 2:
        return None
    edges = np.quantile(confidence, np.arange(1, _CONFIDENCE_BANDS) / _CONFIDENCE_BANDS)
    band = np.unique(np.searchsorted(edges, confidence), return_inverse=True)[1]
    rates = (np.bincount(band, is_right) / np.bincount(band))[band]
    right, mean_confidence = (
        float(np.clip(values.mean(), 0.001, 0.999)) for values in (is_right, confidence)
    )
    real = rates.var() - right * (1 - right) * band.max() / len(band)
    most = max((right - 1 / options) * (1 - right), 1e-9)
    boost = np.log(mean_confidence / (1 - mean_confidence) * (1 - right) / right)
    return float(np.clip(real / most, 0, 1)), float(boost)
