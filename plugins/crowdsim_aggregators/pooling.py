"""Partial pooling: a worker's confusion matrix leans on the crowd's while their answers are few.

Both the `pooled` aggregator and the `bayes-guard` strategy estimate workers in this way.
"""

from typing import NamedTuple

import attrs
import numpy as np

from crowdsim import Floats
from crowdsim_aggregators.probability import (
    accuracy_from_skill,
    fast_normalise,
    log_odds,
    logistic,
    one_coin_confusion,
)

#: How many answers the crowd counts for: in a worker's accuracy, and in each confusion row.
_ACCURACY_POOLING, _ROW_POOLING = 5.0, 8.0
#: The skill that is assumed of the crowd before any evidence, and how many answers that counts for.
_PRIOR_SKILL, _PRIOR_ANSWERS = 0.5, 30.0
#: The crowd is taken to have at least this skill on every class.
_MIN_SKILL = 0.1
#: The chance that any answer is a slip, made at random.
_SLIP = 0.02
#: How many tasks the assumed share of each class counts for.
_CLASS_POOLING = 30.0
#: For one crowd among several, which may be a few experts: its assumed skill counts for as many
#: answers as would hold this many guesses, its members may count for this many answers in all, and
#: they seldom slip.
_TIER_GUESSES, _TIER_MAX_ANSWERS, _TIER_SLIP = 2.4, 400.0, 0.0001


class PoolingStrength(NamedTuple):
    """How many answers the crowd counts for: in a worker's accuracy, and in each confusion row."""

    accuracy: float
    row: float


@attrs.frozen(eq=False)
class PooledConfusions:
    """The confusion matrices of a crowd and of its members."""

    #: By truth and label, for the typical worker.
    crowd: Floats
    #: By worker, truth and label.
    confusion: Floats


def prior_confusion(options: int, skill: float = _PRIOR_SKILL) -> Floats:
    """The confusion matrix that is assumed of a worker before any evidence."""
    return one_coin_confusion(accuracy_from_skill(skill, options), options)


def log_class_shares(posteriors: Floats, assumed: Floats | float = 1.0) -> Floats:
    """The logarithm of each class's share of the tasks, smoothed toward the assumed shares.

    In `assumed`, 1 for every class means equal shares, at the usual weight.
    """
    return np.log(fast_normalise(posteriors.sum(axis=0) + _CLASS_POOLING * assumed))


def pool(
    counts: Floats,
    assumed_skill: float | None = None,
    *,
    min_strength: PoolingStrength | None = None,
) -> PooledConfusions:
    """Estimate confusion matrices from the expected counts by worker, truth and label.

    Each row leans on the crowd's, shifted by the worker's overall accuracy. With `assumed_skill`
    the crowd is one tier of a workforce, and may prove far from what is assumed. `min_strength`
    raises how many answers the crowd counts for.
    """
    options = counts.shape[1]
    identity, total = np.eye(options), counts.sum(axis=(1, 2))
    accuracy_strength, row_strength = _ACCURACY_POOLING, _ROW_POOLING
    if min_strength is not None:
        accuracy_strength = max(min_strength.accuracy, accuracy_strength)
        row_strength = max(min_strength.row, row_strength)
    answer_cap, skill, slip = row_strength, _PRIOR_SKILL, _SLIP
    if assumed_skill is not None:
        answer_cap, slip = max(answer_cap, _TIER_MAX_ANSWERS / max(len(counts), 1)), _TIER_SLIP
    # Busy accounts are capped, so that the crowd stands for the typical account.
    capped = (counts * (answer_cap / np.maximum(total, answer_cap))[:, None, None]).sum(axis=0)
    if assumed_skill is not None:
        weight = _TIER_GUESSES / (1 - assumed_skill)
        capped = capped + weight / options * prior_confusion(options, assumed_skill)
        skill = max((options * capped.trace() / capped.sum() - 1) / (options - 1), 0)
        if len(counts) == 1:  # They are the crowd, so what is assumed of it is assumed of them.
            accuracy_strength = row_strength = _TIER_MAX_ANSWERS
    crowd = fast_normalise(capped + _PRIOR_ANSWERS / options * prior_confusion(options, skill))
    diagonal = np.maximum(crowd.diagonal(), accuracy_from_skill(_MIN_SKILL, options))
    mistakes = fast_normalise(crowd * (1 - identity))

    crowd_accuracy = diagonal.mean()
    own_accuracy = (np.einsum("wtt->w", counts) + accuracy_strength * crowd_accuracy) / (
        total + accuracy_strength
    )
    right = logistic(
        log_odds(diagonal) + (log_odds(own_accuracy) - log_odds(crowd_accuracy))[:, None]
    )
    expected = identity * right[:, :, None] + (1 - right)[:, :, None] * mistakes
    confusion = fast_normalise(counts + row_strength * expected)
    return PooledConfusions(
        identity * diagonal + (1 - diagonal)[:, None] * mistakes,
        (1 - slip) * confusion + slip / options,
    )
