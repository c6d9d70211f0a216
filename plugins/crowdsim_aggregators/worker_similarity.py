"""How alike the workers are, measured from their agreement alone.

With a few answers each, EM finds differences between workers who have none, and then does worse
than a majority. This says how firmly to pool them.
"""

import numpy as np

from crowdsim import AnswerTable, Floats, Indices
from crowdsim_aggregators import shared_steps

_MOST_ANSWERS, _LABELS_LOOKED_AT = 300.0, 10


def likeness(answers: AnswerTable) -> tuple[float, float]:
    """How many answers the crowd is worth as a guide to a worker's accuracy, and confusions."""
    counts = shared_steps.tally(answers)
    is_judged = counts.sum(axis=1)[answers.task] > 1
    task, worker, label = (one[is_judged] for one in (answers.task, answers.worker, answers.label))
    if not 1 < len(np.unique(worker)) < len(worker):
        return 0.0, 0.0
    others = counts.sum(axis=1)[task] - 1
    agreed = (counts[task, label] - 1) / others
    # A worker's agreement moves with their accuracy by the others' edge over chance.
    chance = 1 / answers.options
    edge = np.sqrt(max((agreed.mean() - chance) / (1 - chance), 0.01))
    accuracy = chance + edge * (1 - chance)
    in_skill = max(_spread(worker, agreed) / edge**2, _on_gold(answers))
    # Their leaning is how much more often they give a label than the others on their tasks do.
    leanings = (
        (label == one) - (counts[task, one] - (label == one)) / others
        for one in np.argsort(-counts.sum(axis=0))[:_LABELS_LOOKED_AT]
    )
    in_leaning = max(_spread(worker, leaning) for leaning in leanings) * answers.options**2
    noise = float(accuracy * (1 - accuracy))
    least = max(noise, 1e-9) / _MOST_ANSWERS
    return noise / max(in_skill, least), noise / max(in_leaning, least)


def _on_gold(answers: AnswerTable) -> float:
    """Gold can part two camps whose members all agree equally often."""
    truths = np.full(answers.tasks, -1)
    truths[list(answers.gold)] = list(answers.gold.values())
    known = truths[answers.task] >= 0
    worker, is_right = answers.worker[known], (answers.label == truths[answers.task])[known]
    if not 1 < len(np.unique(worker)) < len(worker):
        return np.inf if len(worker) else 0.0
    return _spread(worker, is_right.astype(float))


def _spread(worker: Indices, values: Floats) -> float:
    """The variance of the workers' means beyond chance, less a standard error."""
    _, member, sizes = np.unique(worker, return_inverse=True, return_counts=True)
    means, degrees = np.bincount(member, values) / sizes, len(sizes) - 1
    within = ((values - means[member]) ** 2).sum() / (len(values) - len(sizes))
    between = sizes @ (means - values.mean()) ** 2 / degrees
    size = (len(values) - sizes @ sizes / len(values)) / degrees
    return float((between - within * (1 + np.sqrt(2 / degrees))) / size)
