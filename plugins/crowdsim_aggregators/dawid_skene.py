"""Dawid and Skene (1979): a confusion matrix for each worker, fitted with the labels."""

from collections.abc import Callable

import attrs
import numpy as np

from crowdsim import Aggregator, AnswerTable, Floats, param
from crowdsim_aggregators import shared_steps

# Past this many cells in all the confusion matrices, they could be neither held nor estimated.
_MOST_CELLS = 50_000_000


def is_too_large(answers: AnswerTable) -> bool:
    return answers.workers * answers.options**2 > _MOST_CELLS


class Votes:
    """The two sums of EM on confusion matrices, which are indexed by worker, truth and label."""

    def __init__(self, answers: AnswerTable) -> None:
        from scipy import sparse

        self._options = options = answers.options
        self._said = sparse.csr_array(
            (np.ones(len(answers.task)), (answers.task, answers.worker * options + answers.label)),
            shape=(answers.tasks, answers.workers * options),
        )
        self._heard = self._said.T.tocsr()

    def count(self, chances: Floats) -> Floats:
        """The expected numbers of answers, given each task's chance of each truth."""
        sums = np.asarray(self._heard @ chances)
        return sums.reshape(-1, self._options, self._options).transpose(0, 2, 1)

    def evidence(self, confusion: Floats) -> Floats:
        """By task: the log-likelihood of each truth."""
        logs = np.log(confusion).transpose(0, 2, 1).reshape(-1, self._options)
        return np.asarray(self._said @ logs)


@attrs.define
class DawidSkene(Aggregator):
    """Learn each worker's confusion matrix, or just their accuracy with one_coin."""

    one_coin: bool = False
    smoothing: float = param(1.0, at_least=1e-9, at_most=1e9)
    iterations: int = param(100, at_least=1, at_most=100_000)

    def aggregate(self, answers: AnswerTable, rng: np.random.Generator) -> Floats:
        telling = shared_steps.telling_tasks(answers)

        def one_coin(chances: Floats) -> Floats:
            accuracy = shared_steps.accuracies(answers, chances, telling, 2 * self.smoothing)
            return shared_steps.weighted_vote(answers, accuracy)

        simple = self.one_coin or is_too_large(answers)
        evidence = one_coin if simple else self._full(answers, telling)
        return shared_steps.iterate(
            answers,
            lambda chances: evidence(chances) + np.log(telling @ chances + 1),
            self.iterations,
        )

    def _full(self, answers: AnswerTable, telling: Floats) -> Callable[[Floats], Floats]:
        options, right = answers.options, shared_steps.prior_accuracy(answers.options)
        prior = self.smoothing * np.where(np.eye(options), right, (1 - right) / (options - 1))
        votes = Votes(answers)
        return lambda chances: votes.evidence(
            shared_steps.shares(votes.count(chances * telling[:, None]) + prior)
        )
