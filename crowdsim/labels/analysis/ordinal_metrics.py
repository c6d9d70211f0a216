"""How far off the labels are, where the options have an order."""

from collections.abc import Sequence

from crowdsim.common.statistics import ratio


def ordinal_metrics(
    counts: Sequence[tuple[int, int | None, int]], options: int
) -> dict[str, float | None]:
    """The mean absolute error in steps of the scale, and quadratic weighted kappa.

    `counts` holds a truth, a label and the number of tasks with both. A missing label counts as
    the end of the scale that is furthest from the truth.
    """
    filled = [
        (truth, (0 if 2 * truth >= options - 1 else options - 1) if label is None else label, count)
        for truth, label, count in counts
    ]
    total = sum(count for _, _, count in filled)
    truths, labels = (sum(row[side] * row[2] for row in filled) for side in (0, 1))
    squares = sum((truth**2 + label**2) * count for truth, label, count in filled)
    missed = sum((truth - label) ** 2 * count for truth, label, count in filled)
    share = ratio(missed * total, squares * total - 2 * truths * labels)
    return {
        "mean_absolute_error": ratio(sum(abs(t - label) * n for t, label, n in filled), total),
        "weighted_kappa": None if share is None else 1 - share,
    }
