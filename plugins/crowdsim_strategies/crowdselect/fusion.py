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


def bayesian(ballots: Iterable[Ballot], class_counts: Sequence[int]) -> list[float]:
    """Log posteriors, from the labels decided so far and each worker's recent confusion."""
    options = len(class_counts)
    scores = [math.log(count + _PRIOR_ANSWERS) for count in class_counts]
    for ballot in ballots:
        met, said = [0] * options, [0] * options
        for standard, label in ballot.record.recent:
            met[standard] += 1
            said[standard] += label == ballot.label
        for truth in range(options):
            right = truth == ballot.label
            expected = 1 - ballot.error_rate if right else ballot.error_rate / (options - 1)
            scores[truth] += math.log(
                (said[truth] + _PRIOR_ANSWERS * expected) / (met[truth] + _PRIOR_ANSWERS)
            )
    return scores
