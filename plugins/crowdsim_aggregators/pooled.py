"""Dawid and Skene's model, with every worker pooled toward the crowd."""

import attrs
import numpy as np

from crowdsim import Aggregator, AnswerTable, Floats, param
from crowdsim_aggregators import pooling, shared_steps
from crowdsim_aggregators.dawid_skene import DawidSkene, SparseAnswers, is_too_large
from crowdsim_aggregators.probability import normalise, one_coin_weight
from crowdsim_aggregators.worker_similarity import pooling_strength

#: How far ahead of the likeliest label one that the answers support is put.
_WINNING_MARGIN = 1e-6
_CLASS_SMOOTHING = 3.0


@attrs.define
class PooledDawidSkene(Aggregator):
    """Dawid-Skene, but a worker with few answers is assumed to be like the others."""

    iterations: int = param(500, at_least=1, at_most=100_000)

    def aggregate(self, answers: AnswerTable, rng: np.random.Generator) -> Floats:
        if is_too_large(answers):
            return DawidSkene(one_coin=True, iterations=self.iterations).aggregate(answers, rng)
        matrix, checkable = SparseAnswers(answers), shared_steps.checkable_tasks(answers)
        strength = pooling_strength(answers)
        assumed_shares = answers.options * _rough_class_shares(answers, checkable)

        def evidence(posteriors: Floats) -> Floats:
            counts = matrix.count(posteriors * checkable[:, None])
            return matrix.evidence(pooling.pool(counts, min_strength=strength).confusion)

        def step(posteriors: Floats) -> Floats:
            return evidence(posteriors) + pooling.log_class_shares(
                posteriors[checkable > 0], assumed_shares
            )

        posteriors = shared_steps.run_em(answers, step, self.iterations)
        return shared_steps.with_gold(
            answers, _prefer_given_labels(answers, posteriors, evidence(posteriors))
        )


def _rough_class_shares(answers: AnswerTable, checkable: Floats) -> Floats:
    """The class shares if all workers had one accuracy, which little data is enough to tell."""
    votes, options = shared_steps.tally(answers), answers.options
    answer_count = (checkable @ votes).sum()

    def step(posteriors: Floats) -> Floats:
        right = (
            checkable @ (posteriors * votes).sum(axis=1) + 2 * shared_steps.prior_accuracy(options)
        ) / (answer_count + 2)
        weight = one_coin_weight(right, options)
        return np.asarray(weight * votes + np.log(checkable @ posteriors + _CLASS_SMOOTHING))

    return normalise(checkable @ shared_steps.run_em(answers, step, 100) + _CLASS_SMOOTHING)


def _prefer_given_labels(answers: AnswerTable, posteriors: Floats, evidence: Floats) -> Floats:
    """Keep a label that nobody gave from winning for being common, or over unanimity without gold.

    Where it would, the label that the answers support is put just ahead, with a low confidence.
    """
    is_given, tasks = shared_steps.tally(answers) > 0, np.arange(answers.tasks)
    is_unanimous = (is_given.sum(axis=1) == 1) & (not answers.gold)
    supported = np.where(is_unanimous, is_given.argmax(axis=1), evidence.argmax(axis=1))
    winner = posteriors.argmax(axis=1)
    tasks = tasks[~is_given[tasks, winner] & is_given[tasks, supported]]
    posteriors[tasks, supported[tasks]] = posteriors[tasks, winner[tasks]] + _WINNING_MARGIN
    return normalise(posteriors)
