"""Pairwise agreement and Krippendorff's alpha, of answers grouped by task or by anything else."""

from collections.abc import Iterable

import attrs
import numpy as np

from crowdsim.common.arrays import Indices


@attrs.frozen
class AgreementStats:
    """How well the answers in the same group agree. A figure is None where it is undefined."""

    #: The share of a group's pairs of answers that agree.
    pairwise: float | None
    #: Krippendorff's nominal alpha: 0 at chance, 1 when all agree.
    alpha: float | None
    #: How many answers have another in their group.
    answers: int


def codes_of(values: Iterable[str]) -> Indices:
    """Number the different values in the order in which they first appear."""
    numbers: dict[str, int] = {}
    return np.array([numbers.setdefault(value, len(numbers)) for value in values], dtype=np.intp)


def agreement(group: Indices, label: Indices) -> AgreementStats:
    """Measure agreement, given each answer's group and label as numbers."""
    sizes = np.bincount(group)
    paired = sizes[group] > 1
    group, label, total = group[paired], label[paired], int(paired.sum())
    if not total:
        return AgreementStats(None, None, 0)
    totals = np.bincount(label).astype(float)
    cells, alike = np.unique(group * len(totals) + label, return_counts=True)
    observed = float((alike * (alike - 1) / (sizes[cells // len(totals)] - 1)).sum() / total)
    expected = float((totals * (totals - 1)).sum() / (total * (total - 1)))
    alpha = (observed - expected) / (1 - expected) if expected < 1 else None
    return AgreementStats(observed, alpha, total)
