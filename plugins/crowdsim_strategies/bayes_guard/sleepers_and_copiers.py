"""Finding the lone cheaters that a confusion matrix cannot show: sleepers and copiers.

A sleeper answers well for a time, and then gives a run of lies.
"""

import numpy as np
from numpy.typing import NDArray

from crowdsim import Floats
from crowdsim_strategies.bayes_guard.recent_answers import AnswerWindow

#: A worker who is lying is right this fraction as often as a guess would be.
_LIAR_ACCURACY_RATIO = 0.2
_LYING_PRIOR_LOG_ODDS = -5.0
#: Runs of 4 and of 10 answers are looked at: this many before an answer, and this many after.
_BEFORE, _AFTER = np.array([(0, 3), (2, 1), (3, 0), (0, 9), (5, 4), (9, 0)]).T
#: How often a copier repeats the answer before theirs.
_COPY_RATE = 0.97
_COPYING_PRIOR_LOG_ODDS = -5.0


def lying_log_odds(window: AnswerWindow, others: Floats, likelihoods: Floats) -> Floats:
    """By answer: the log-odds that it is part of a run of lies.

    `others` is the task's posterior without this answer. `likelihoods` is the chance of this answer
    for each truth, by its worker's confusion matrix.
    """
    right = others[window.index, window.label]
    liar_accuracy = _LIAR_ACCURACY_RATIO / window.options
    if_lying = right * liar_accuracy + (1 - right) * (1 - liar_accuracy) / (window.options - 1)
    log_ratios = np.log(if_lying / (others * likelihoods).sum(axis=1))
    return np.asarray(
        window.sum_around(log_ratios, _BEFORE, _AFTER).max(axis=0) + _LYING_PRIOR_LOG_ODDS
    )


def find_copiers(window: AnswerWindow, others: Floats) -> NDArray[np.bool]:
    """By worker: whether they repeat the answer before theirs more than a perfect worker would."""
    in_turn = np.lexsort((window.order, window.task))
    follows = window.task[in_turn[1:]] == window.task[in_turn[:-1]]
    later, before = in_turn[1:][follows], window.label[in_turn[:-1][follows]]
    by_skill = np.clip(others[later, before], 0.5, _COPY_RATE)
    log_ratios = np.zeros(len(window.task))
    log_ratios[later] = np.log(
        np.where(
            window.label[later] == before,
            _COPY_RATE / by_skill,
            (1 - _COPY_RATE) / (1 - by_skill),
        )
    )
    return window.by_worker(log_ratios) + _COPYING_PRIOR_LOG_ODDS > 0
