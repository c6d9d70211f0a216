"""How alike the workers are, measured from their agreement alone.

With a few answers each, EM finds differences between workers who have none, and then does worse
than a majority. This says how firmly to pool them.
"""

import numpy as np

from crowdsim import AnswerTable, Floats, Indices
from crowdsim_aggregators import shared_steps
from crowdsim_aggregators.pooling import PoolingStrength

#: The most answers that the crowd can be worth.
_MAX_STRENGTH = 300.0
#: Bias is measured only on this many of the commonest labels.
_LABELS_MEASURED = 10


def pooling_strength(answers: AnswerTable) -> PoolingStrength:
    """How many answers the crowd is worth as a guide to a worker's accuracy, and confusions."""
    counts = shared_steps.tally(answers)
    is_judged = counts.sum(axis=1)[answers.task] > 1
    task, worker, label = (
        column[is_judged] for column in (answers.task, answers.worker, answers.label)
    )
    if not 1 < len(np.unique(worker)) < len(worker):
        return PoolingStrength(0.0, 0.0)
    other_answers = counts.sum(axis=1)[task] - 1
    agreed = (counts[task, label] - 1) / other_answers
    # A worker's agreement rises with their accuracy, at a rate that is the others' skill.
    chance = 1 / answers.options
    skill = np.sqrt(max((agreed.mean() - chance) / (1 - chance), 0.01))
    accuracy = chance + skill * (1 - chance)
    skill_variance = max(
        _variance_between_workers(worker, agreed) / skill**2, _variance_on_gold(answers)
    )
    # Their bias is how much more often they give a label than the others on their tasks do.
    biases = (
        (label == option) - (counts[task, option] - (label == option)) / other_answers
        for option in np.argsort(-counts.sum(axis=0))[:_LABELS_MEASURED]
    )
    bias_variance = (
        max(_variance_between_workers(worker, bias) for bias in biases) * answers.options**2
    )
    noise = float(accuracy * (1 - accuracy))
    min_variance = max(noise, 1e-9) / _MAX_STRENGTH
    return PoolingStrength(
        noise / max(skill_variance, min_variance), noise / max(bias_variance, min_variance)
    )


def _variance_on_gold(answers: AnswerTable) -> float:
    """The variance of accuracy on gold, which can part two camps that agree equally often."""
    truths = np.full(answers.tasks, -1)
    truths[list(answers.gold)] = list(answers.gold.values())
    known = truths[answers.task] >= 0
    worker, is_right = answers.worker[known], (answers.label == truths[answers.task])[known]
    if not 1 < len(np.unique(worker)) < len(worker):
        return np.inf if len(worker) else 0.0
    return _variance_between_workers(worker, is_right.astype(float))


def _variance_between_workers(worker: Indices, values: Floats) -> float:
    """The variance of the workers' means beyond chance, less a standard error."""
    _, member, sizes = np.unique(worker, return_inverse=True, return_counts=True)
    means, degrees = np.bincount(member, values) / sizes, len(sizes) - 1
    within = ((values - means[member]) ** 2).sum() / (len(values) - len(sizes))
    between = sizes @ (means - values.mean()) ** 2 / degrees
    size = (len(values) - sizes @ sizes / len(values)) / degrees
    return float((between - within * (1 + np.sqrt(2 / degrees))) / size)
