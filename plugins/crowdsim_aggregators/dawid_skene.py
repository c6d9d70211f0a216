"""Dawid and Skene (1979): a confusion matrix for each worker, fitted with the labels."""

from collections.abc import Callable

import attrs
import numpy as np

from crowdsim import Aggregator, AnswerTable, Floats, param
from crowdsim_aggregators import shared_steps
from crowdsim_aggregators.probability import normalise, one_coin_confusion

# Past this many cells in all the confusion matrices, they could be neither held nor estimated.
_MAX_CELLS = 50_000_000


def is_too_large(answers: AnswerTable) -> bool:
    """Whether there are too many workers and options for a confusion matrix each."""
    return answers.workers * answers.options**2 > _MAX_CELLS


class SparseAnswers:
    """The answers as sparse matrices, for the two sums that each step of Dawid-Skene's EM needs.

    Counts and confusion matrices are indexed by worker, truth and label.
    """

    def __init__(self, answers: AnswerTable) -> None:
        from scipy import sparse

        self._options = options = answers.options
        self._by_task = sparse.csr_array(
            (np.ones(len(answers.task)), (answers.task, answers.worker * options + answers.label)),
            shape=(answers.tasks, answers.workers * options),
        )
        self._by_worker_and_label = self._by_task.T.tocsr()

    def count(self, posteriors: Floats) -> Floats:
        """The expected numbers of answers, given each task's chance of each truth."""
        sums = np.asarray(self._by_worker_and_label @ posteriors)
        return sums.reshape(-1, self._options, self._options).transpose(0, 2, 1)

    def evidence(self, confusion: Floats) -> Floats:
        """By task: the log-likelihood of each truth."""
        logs = np.log(confusion).transpose(0, 2, 1).reshape(-1, self._options)
        return np.asarray(self._by_task @ logs)


@attrs.define
class DawidSkene(Aggregator):
    """Learn each worker's confusion matrix, or just their accuracy with one_coin."""

    one_coin: bool = False
    smoothing: float = param(1.0, at_least=1e-9, at_most=1e9)
    iterations: int = param(100, at_least=1, at_most=100_000)

    def aggregate(self, answers: AnswerTable, rng: np.random.Generator) -> Floats:
        checkable = shared_steps.checkable_tasks(answers)

        def one_coin(posteriors: Floats) -> Floats:
            accuracy = shared_steps.accuracies(answers, posteriors, checkable, 2 * self.smoothing)
            return shared_steps.weighted_vote(answers, accuracy)

        use_one_coin = self.one_coin or is_too_large(answers)
        evidence = one_coin if use_one_coin else self._confusion_evidence(answers, checkable)
        return shared_steps.run_em(
            answers,
            lambda posteriors: evidence(posteriors) + np.log(checkable @ posteriors + 1),
            self.iterations,
        )

    def _confusion_evidence(
        self, answers: AnswerTable, checkable: Floats
    ) -> Callable[[Floats], Floats]:
        """Make the function that fits confusion matrices to posteriors and gives the evidence."""
        accuracy = shared_steps.prior_accuracy(answers.options)
        prior = self.smoothing * one_coin_confusion(accuracy, answers.options)
        matrix = SparseAnswers(answers)
        return lambda posteriors: matrix.evidence(
            normalise(matrix.count(posteriors * checkable[:, None]) + prior)
        )
