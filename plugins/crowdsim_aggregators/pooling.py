"""Confusion matrices that lean on the crowd's while a worker's own evidence is thin."""

import attrs
import numpy as np

from crowdsim import Floats

#: How many answers' worth the crowd counts for: in a worker's accuracy, and in each confusion row.
_ACCURACY_POOLING, _ROW_POOLING = 5.0, 8.0
#: Before any evidence, the crowd is this far from chance toward always right, on so many answers.
_PRIOR_EDGE, _PRIOR_ANSWERS, _LEAST_EDGE = 0.5, 30.0, 0.1
_SLIP = 0.02
_CLASS_POOLING = 30.0


@attrs.frozen(eq=False)
class Pooled:
    #: By truth and label, for the usual worker; and by worker, truth and label.
    crowd: Floats
    confusion: Floats


def normalised(values: Floats) -> Floats:
    return np.asarray(values / values.sum(axis=-1, keepdims=True))


def logistic(log_odds: Floats) -> Floats:
    return np.asarray(0.5 + 0.5 * np.tanh(log_odds / 2))


def log_odds(chance: Floats) -> Floats:
    return np.asarray(np.log(chance / (1 - chance)))


def unknown_worker(options: int) -> Floats:
    """The confusion matrix that is assumed before any evidence."""
    right = (1 + _PRIOR_EDGE * (options - 1)) / options
    return np.where(np.eye(options), right, (1 - right) / (options - 1))


def log_class_shares(posteriors: Floats) -> Floats:
    return np.log(normalised(posteriors.sum(axis=0) + _CLASS_POOLING))


def pool(counts: Floats) -> Pooled:
    """From the expected counts by worker, truth and label.

    Each confusion row leans on the crowd's, shifted by the worker's overall accuracy.
    """
    options = counts.shape[1]
    same, total = np.eye(options), counts.sum(axis=(1, 2))
    # The crowd is the usual account, not the usual answer.
    capped = counts * (_ROW_POOLING / np.maximum(total, _ROW_POOLING))[:, None, None]
    crowd = normalised(capped.sum(axis=0) + _PRIOR_ANSWERS / options * unknown_worker(options))
    diagonal = np.maximum(crowd.diagonal(), (1 + _LEAST_EDGE * (options - 1)) / options)
    mistakes = normalised(crowd * (1 - same))

    usual = diagonal.mean()
    own = (np.einsum("wtt->w", counts) + _ACCURACY_POOLING * usual) / (total + _ACCURACY_POOLING)
    right = logistic(log_odds(diagonal) + (log_odds(own) - log_odds(usual))[:, None])
    expected = same * right[:, :, None] + (1 - right)[:, :, None] * mistakes
    confusion = normalised(counts + _ROW_POOLING * expected)
    return Pooled(
        same * diagonal + (1 - diagonal)[:, None] * mistakes,
        (1 - _SLIP) * confusion + _SLIP / options,
    )
