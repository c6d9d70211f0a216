"""Ma and Olshevsky (2020): skills from pairwise agreement, by a robust rank-one fit."""

import attrs
import numpy as np

from crowdsim import Aggregator, AnswerTable, Floats, Indices, param
from crowdsim_aggregators import shared_steps
from crowdsim_aggregators.probability import accuracy_from_skill, skill_from_accuracy


def pairwise_agreement(answers: AnswerTable) -> tuple[Indices, Indices, Floats, Floats]:
    """For each pair of workers who met on a task: both, how many tasks, and their agreement.

    Pairs are ordered by the first worker. Agreement is scaled so that its expectation is the
    product of the two skills.
    """
    from scipy import sparse

    def in_common(columns: Indices, width: int) -> sparse.csr_array:
        ones = np.ones(len(columns))
        table = sparse.csr_array((ones, (answers.worker, columns)), shape=(answers.workers, width))
        return sparse.csr_array(table @ table.T)

    options = answers.options
    met = in_common(answers.task, answers.tasks).tocoo()
    alike = in_common(answers.task * options + answers.label, answers.tasks * options)
    pairs = met.row != met.col
    first, second, shared = met.row[pairs], met.col[pairs], met.data[pairs]
    rate = np.asarray(alike[first, second]) / shared if len(shared) else shared
    return (
        first.astype(np.intp),
        second.astype(np.intp),
        shared,
        skill_from_accuracy(rate, options),
    )


@attrs.define
class MMsr(Aggregator):
    """Weigh workers by how often pairs of them agree, ignoring extreme pairs (M-MSR)."""

    trim: float = param(0.1, at_least=0, below=0.5)
    iterations: int = param(30, at_least=1, at_most=100_000)

    def aggregate(self, answers: AnswerTable, rng: np.random.Generator) -> Floats:
        options, workers = answers.options, answers.workers
        first, second, shared, agreement = pairwise_agreement(answers)
        partners = np.bincount(first, minlength=workers)
        rank = np.arange(len(first)) - (np.cumsum(partners) - partners)[first]
        cut = (self.trim * partners).astype(int)[first]
        is_lowest, is_highest = rank < cut, rank >= partners[first] - cut

        guess = shared_steps.initial_posteriors(answers)
        checkable = shared_steps.checkable_tasks(answers)
        skill = skill_from_accuracy(shared_steps.accuracies(answers, guess, checkable), options)
        for _ in range(self.iterations):
            partner_skill = np.copysign(np.maximum(np.abs(skill), 1e-3), skill)[second]
            order = np.lexsort((agreement / partner_skill, first))
            implied, own = (agreement / partner_skill)[order], skill[first]
            kept = ~((is_lowest & (implied < own)) | (is_highest & (implied > own)))
            weights = kept * (shared * partner_skill**2)[order]
            fitted = (np.bincount(first, weights * implied, workers) + shared_steps.PRIOR_SKILL) / (
                np.bincount(first, weights, workers) + 1
            )
            # A half step, since a whole one swings between too large and too small a scale.
            skill = np.clip((skill + fitted) / 2, -1 / (options - 1), 1)
        accuracy = np.clip(accuracy_from_skill(skill, options), 0.01 / options, 0.99)
        return shared_steps.weighted_vote_posteriors(answers, accuracy)
