"""One label from the chosen workers' answers: a weighted vote, or the Bayesian classifier."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from crowdsim_strategies.crowdselect.prediction import ErrorHistory
from crowdsim_strategies.crowdselect.selection import vote_weight

#: How many answers' worth of trust the predicted error rate has against a worker's own confusion.
_PRIOR_ANSWERS = 10


class TeamAnswer(NamedTuple):
    """One answer to an open task, with what is known of the worker who gave it."""

    worker: int
    label: int
    error_rate: float
    history: ErrorHistory


def weighted_vote(answers: Iterable[TeamAnswer], options: int) -> list[float]:
    """Each option's score, when answers are weighted by their workers' predicted error rates."""
    scores = [0.0] * options
    for answer in answers:
        scores[answer.label] += vote_weight(answer.error_rate, options)
    return scores


def _confusion_column(answer: TeamAnswer, options: int) -> tuple[list[float], list[float]]:
    """By truth: how often the worker recently met it, and how often they then gave this label."""
    seen, same_label = [0.0] * options, [0.0] * options
    for reference, label, wrong in answer.history.recent:
        shares = [(label, 1 - wrong), (reference, wrong)]
        if reference == label and wrong:
            shares[1:] = [
                (other, wrong / (options - 1)) for other in range(options) if other != label
            ]
        for truth, share in shares:
            seen[truth] += share
            same_label[truth] += share * (label == answer.label)
    return seen, same_label


def bayesian(answers: Iterable[TeamAnswer], class_counts: Sequence[float]) -> list[float]:
    """Log posteriors, from the labels decided so far and each worker's recent confusion."""
    options = len(class_counts)
    scores = [math.log(count + _PRIOR_ANSWERS) for count in class_counts]
    for answer in answers:
        seen, same_label = _confusion_column(answer, options)
        for truth in range(options):
            right = truth == answer.label
            expected = 1 - answer.error_rate if right else answer.error_rate / (options - 1)
            scores[truth] += math.log(
                (same_label[truth] + _PRIOR_ANSWERS * expected) / (seen[truth] + _PRIOR_ANSWERS)
            )
    return scores
