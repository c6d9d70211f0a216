"""Stopping on two options, exactly, by dynamic programming over (answers, right answers).

`accuracies` holds equally likely values of the chance that one answer to a task is right.
"""

import math

import numpy as np

from crowdsim.common.arrays import Floats

_LONGEST_RULE, _LONGEST_OPTIMUM = 3000, 400
_NEGLIGIBLE = 1e-12
#: What one answer is worth in errors; each price gives one point of the optimal curve.
PRICES = np.geomspace(0.2, 2e-4, 40)


class _SequenceChances:
    """The log of the chance of one sequence of answers, by how many of them are right."""

    def __init__(self, accuracies: Floats, length: int) -> None:
        accuracies = np.clip(accuracies, 1e-15, 1 - 1e-15)[:, None]
        right = np.arange(length + 1)
        logs = right * np.log(accuracies) + (length - right) * np.log1p(-accuracies)
        top = logs.max(axis=0)
        self.logs: Floats = top + np.log(np.exp(logs - top).mean(axis=0))

    def shorten(self) -> None:
        """Go to the sequences that have one answer less."""
        self.logs = np.logaddexp(self.logs[1:], self.logs[:-1])


def stopping_rule(
    accuracies: Floats,
    c: float,
    epsilon: float,
    max_answers: float | None = None,
    *,
    is_strict: bool = False,
    recorded: int | None = None,
) -> tuple[float, float] | None:
    """Answers a task and error when stopping at a lead of c·√t - epsilon·t, rounded at random.

    A strict rule needs a lead above that. With `recorded`, each task has just so many answers, of
    which its share in `accuracies` are right, and they are drawn without replacement.

    None if the rule would go on for more than 3,000 answers on a noticeable share of tasks.
    """
    accuracies = accuracies[:, None]
    alive, lowest = np.ones((len(accuracies), 1)), 0
    answers = error = 0.0
    for count in range(1, _LONGEST_RULE + 1):
        moved = np.zeros((len(accuracies), alive.shape[1] + 1))
        chances = accuracies
        if recorded:
            left = accuracies * recorded - (lowest + np.arange(alive.shape[1]))
            chances = np.clip(left / (recorded - count + 1), 0, 1)
        moved[:, 1:] = alive * chances
        moved[:, :-1] += alive * (1 - chances)
        lead = 2 * (lowest + np.arange(moved.shape[1])) - count
        threshold = c * math.sqrt(count) - epsilon * count + is_strict
        stops = np.clip(np.abs(lead) + 1 - threshold, 0, 1)
        if count in (max_answers, recorded):
            stops[:] = 1
        stopped = moved.mean(axis=0) * stops
        answers += count * stopped.sum()
        error += stopped @ ((1 - np.sign(lead)) / 2)
        going = np.flatnonzero(stops < 1)
        alive = moved * (1 - stops)
        if not len(going) or alive.mean(axis=0).sum() < _NEGLIGIBLE:
            return float(answers), float(error)
        alive, lowest = alive[:, going[0] : going[-1] + 1], lowest + going[0]
    return (float(answers), float(error)) if alive.mean(axis=0).sum() < 1e-6 else None


def optimal_stopping(accuracies: Floats, prices: Floats = PRICES) -> list[tuple[float, float]]:
    """For each price, answers a task and error of the rule with least error + price · answers."""
    sequences = _SequenceChances(accuracies, _LONGEST_OPTIMUM)
    answers = np.zeros((len(prices), _LONGEST_OPTIMUM + 1))
    # The rule sees votes for one option, and not whether that option is the right one.
    either = np.logaddexp(sequences.logs, sequences.logs[::-1])
    error = np.exp(np.minimum(sequences.logs, sequences.logs[::-1]) - either) + answers
    for _ in range(_LONGEST_OPTIMUM):
        sequences.shorten()
        later, either = either, np.logaddexp(sequences.logs, sequences.logs[::-1])
        up = np.exp(later[1:] - either)
        answers = 1 + up * answers[:, 1:] + (1 - up) * answers[:, :-1]
        error = up * error[:, 1:] + (1 - up) * error[:, :-1]
        error_now = np.exp(np.minimum(sequences.logs, sequences.logs[::-1]) - either)
        goes_on = error + prices[:, None] * answers < error_now
        answers, error = answers * goes_on, np.where(goes_on, error, error_now)
    return list(zip(answers[:, 0].tolist(), error[:, 0].tolist(), strict=True))
