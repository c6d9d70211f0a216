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
#: The same for one crowd among several, which may be a few experts. What it is assumed to be counts
#: for so many guesses, its members may count for so many answers in all, and they seldom slip.
_TIER_GUESSES, _TIER_COUNTED, _TIER_SLIP = 2.4, 400.0, 0.0001


@attrs.frozen(eq=False)
class Pooled:
    #: By truth and label, for the usual worker; and by worker, truth and label.
    crowd: Floats
    confusion: Floats


def normalised(values: Floats) -> Floats:
    return np.asarray(values / np.einsum("...i->...", values)[..., None])  # Faster than `sum`.


def logistic(log_odds: Floats) -> Floats:
    return np.asarray(0.5 + 0.5 * np.tanh(log_odds / 2))


def log_odds(chance: Floats) -> Floats:
    return np.asarray(np.log(chance / (1 - chance)))


def unknown_worker(options: int, edge: float = _PRIOR_EDGE) -> Floats:
    """The confusion matrix that is assumed before any evidence."""
    right = (1 + edge * (options - 1)) / options
    return np.where(np.eye(options), right, (1 - right) / (options - 1))


def log_class_shares(posteriors: Floats, toward: Floats | float = 1.0) -> Floats:
    """`toward` weighs the assumed share of each class: 1 is an equal share, at the usual weight."""
    return np.log(normalised(posteriors.sum(axis=0) + _CLASS_POOLING * toward))


def pool(
    counts: Floats, assumed_edge: float | None = None, *, likeness: tuple[float, float] = (0.0, 0.0)
) -> Pooled:
    """From the expected counts by worker, truth and label.

    Each confusion row leans on the crowd's, shifted by the worker's overall accuracy. With
    `assumed_edge` the crowd is one tier of a workforce, and may prove far from that. `likeness`
    raises how many answers the crowd counts for, in accuracies and in rows.
    """
    options = counts.shape[1]
    same, total = np.eye(options), counts.sum(axis=(1, 2))
    by_accuracy, by_row = max(likeness[0], _ACCURACY_POOLING), max(likeness[1], _ROW_POOLING)
    most, edge, slip = by_row, _PRIOR_EDGE, _SLIP
    if assumed_edge is not None:
        most, slip = max(most, _TIER_COUNTED / max(len(counts), 1)), _TIER_SLIP
    # The crowd is the usual account, not the usual answer.
    capped = (counts * (most / np.maximum(total, most))[:, None, None]).sum(axis=0)
    if assumed_edge is not None:
        weight = _TIER_GUESSES / (1 - assumed_edge)
        capped = capped + weight / options * unknown_worker(options, assumed_edge)
        edge = max((options * capped.trace() / capped.sum() - 1) / (options - 1), 0)
        if len(counts) == 1:  # They are the crowd, so what is assumed of it is assumed of them.
            by_accuracy = by_row = _TIER_COUNTED
    crowd = normalised(capped + _PRIOR_ANSWERS / options * unknown_worker(options, edge))
    diagonal = np.maximum(crowd.diagonal(), (1 + _LEAST_EDGE * (options - 1)) / options)
    mistakes = normalised(crowd * (1 - same))

    usual = diagonal.mean()
    own = (np.einsum("wtt->w", counts) + by_accuracy * usual) / (total + by_accuracy)
    right = logistic(log_odds(diagonal) + (log_odds(own) - log_odds(usual))[:, None])
    expected = same * right[:, :, None] + (1 - right)[:, :, None] * mistakes
    confusion = normalised(counts + by_row * expected)
    return Pooled(
        same * diagonal + (1 - diagonal)[:, None] * mistakes,
        (1 - slip) * confusion + slip / options,
    )
