"""Formulas on probabilities that the aggregators and the strategies share.

A worker's *skill* is their accuracy rescaled so that guessing is 0 and being always right is 1.

Some functions here differ only in speed and in the last bit of their results. They cannot stand in
for each other, because that bit can change a label, and with it the rest of a run.
"""

import math
from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from crowdsim import Floats

_Number = TypeVar("_Number", float, Floats)


def normalise(counts: Floats) -> Floats:
    """Scale each row to add up to 1. A row of zeros becomes uniform."""
    counts = np.where(counts.any(axis=-1, keepdims=True), counts, 1.0)
    return np.asarray(counts / counts.sum(axis=-1, keepdims=True))


def fast_normalise(values: Floats) -> Floats:
    """Like `normalise`, for rows that are known not to be all zeros."""
    return np.asarray(values / np.einsum("...i->...", values)[..., None])  # Faster than `sum`.


def softmax(scores: Floats) -> Floats:
    """Turn each row of log scores into probabilities."""
    return normalise(np.exp(scores - scores.max(axis=1, keepdims=True)))


def fast_softmax(scores: Floats) -> Floats:
    """Like `softmax`, along the last axis of any array. The result is stored by column."""
    scores = np.asfortranarray(scores)  # numpy is slow along many short rows.
    return fast_normalise(np.exp(scores - scores.max(axis=-1, keepdims=True)))


def list_softmax(scores: Sequence[float]) -> list[float]:
    """Like `softmax`, for one short row, on which numpy would be slow."""
    top = max(scores)
    weights = [math.exp(score - top) for score in scores]
    total = sum(weights)
    return [weight / total for weight in weights]


def logistic(log_odds: Floats) -> Floats:
    return np.asarray(0.5 + 0.5 * np.tanh(log_odds / 2))


def log_odds(chance: Floats) -> Floats:
    return np.asarray(np.log(chance / (1 - chance)))


def accuracy_from_skill(skill: _Number, options: int) -> _Number:
    return (1 + skill * (options - 1)) / options


def skill_from_accuracy(accuracy: Floats, options: int) -> Floats:
    return (options * accuracy - 1) / (options - 1)


def one_coin_weight(accuracy: Floats, options: int) -> Floats:
    """The log-likelihood ratio of an answer, from a worker whose mistakes are spread evenly."""
    return np.asarray(np.log(accuracy / (1 - accuracy) * (options - 1)))


def one_coin_confusion(accuracy: float, options: int) -> Floats:
    """The confusion matrix of a worker whose mistakes are spread evenly over the wrong options."""
    return np.where(np.eye(options), accuracy, (1 - accuracy) / (options - 1))
