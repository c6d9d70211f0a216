"""One label from the chosen workers' answers: a weighted vote, or the Bayesian classifier."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from crowdsim_strategies.crowdselect.prediction import Record
from crowdsim_strategies.crowdselect.selection import vote_weight

#: How many answers' worth of trust the predicted error rate has against a worker's own confusion.
_PRIOR_ANSWERS = 10


class Ballot(NamedTuple):
    worker: int
    label: int
    error_rate: float
    record: Record


def weighted_vote(ballots: Iterable[Ballot], options: int) -> list[float]:
    scores = [0.0] * options
    for ballot in ballots:
        scores[ballot.label] += vote_weight(ballot.error_rate, options)
    return scores


def posterior(scores: Sequence[float]) -> list[float]:
    top = max(scores)
    odds = [math.exp(score - top) for score in scores]
    total = sum(odds)
    return [one / total for one in odds]


def _confusion_column(ballot: Ballot, options: int) -> tuple[list[float], list[float]]:
    """By truth: how often the worker met it of late, and then said what they say now."""
    met, said = [0.0] * options, [0.0] * options
    for standard, label, wrong in ballot.record.recent:
        shares = [(label, 1 - wrong), (standard, wrong)]
        if standard == label and wrong:
            shares[1:] = [
                (other, wrong / (options - 1)) for other in range(options) if other != label
            ]
        for truth, share in shares:
            met[truth] += share
            said[truth] += share * (label == ballot.label)
    return met, said


def bayesian(ballots: Iterable[Ballot], class_counts: Sequence[float]) -> list[float]:
    """Log posteriors, from the labels decided so far and each worker's recent confusion."""
    options = len(class_counts)
    scores = [math.log(count + _PRIOR_ANSWERS) for count in class_counts]
    for ballot in ballots:
        met, said = _confusion_column(ballot, options)
        for truth in range(options):
            right = truth == ballot.label
            expected = 1 - ballot.error_rate if right else ballot.error_rate / (options - 1)
            scores[truth] += math.log(
                (said[truth] + _PRIOR_ANSWERS * expected) / (met[truth] + _PRIOR_ANSWERS)
            )
    return scores
