"""Dawid and Skene's model, with every worker pooled toward the crowd."""

import attrs
import numpy as np

from crowdsim import Aggregator, AnswerTable, Floats, param
from crowdsim_aggregators import pooling, shared_steps
from crowdsim_aggregators.dawid_skene import DawidSkene, Votes, is_too_large
from crowdsim_aggregators.worker_similarity import likeness

_HAIR = 1e-6
_CLASS_SMOOTHING = 3.0


@attrs.define
class PooledDawidSkene(Aggregator):
    """Dawid-Skene, but a worker with few answers is assumed to be like the others."""

    iterations: int = param(500, at_least=1, at_most=100_000)

    def aggregate(self, answers: AnswerTable, rng: np.random.Generator) -> Floats:
        if is_too_large(answers):
            return DawidSkene(one_coin=True, iterations=self.iterations).aggregate(answers, rng)
        votes, telling = Votes(answers), shared_steps.telling_tasks(answers)
        alike, assumed = likeness(answers), answers.options * _rough_shares(answers, telling)

        def evidence(chances: Floats) -> Floats:
            counts = votes.count(chances * telling[:, None])
            return votes.evidence(pooling.pool(counts, likeness=alike).confusion)

        def step(chances: Floats) -> Floats:
            return evidence(chances) + pooling.log_class_shares(chances[telling > 0], assumed)

        chances = shared_steps.iterate(answers, step, self.iterations)
        return shared_steps.with_gold(
            answers, _kept_to_answers(answers, chances, evidence(chances))
        )


def _rough_shares(answers: AnswerTable, telling: Floats) -> Floats:
    """The class shares if all workers had one accuracy, which little data is enough to tell."""
    votes, options = shared_steps.tally(answers), answers.options
    told = (telling @ votes).sum()

    def step(chances: Floats) -> Floats:
        right = (
            telling @ (chances * votes).sum(axis=1) + 2 * shared_steps.prior_accuracy(options)
        ) / (told + 2)
        weight = np.log(right / (1 - right) * (options - 1))
        return np.asarray(weight * votes + np.log(telling @ chances + _CLASS_SMOOTHING))

    return shared_steps.shares(
        telling @ shared_steps.iterate(answers, step, 100) + _CLASS_SMOOTHING
    )


def _kept_to_answers(answers: AnswerTable, chances: Floats, evidence: Floats) -> Floats:
    """A label that nobody gave must not win for being common, nor beat unanimity without gold.

    Where it would, the label that the answers support is put just ahead, with a low confidence.
    """
    given, tasks = shared_steps.tally(answers) > 0, np.arange(answers.tasks)
    is_binding = (given.sum(axis=1) == 1) & (not answers.gold)
    spoken_for = np.where(is_binding, given.argmax(axis=1), evidence.argmax(axis=1))
    winner = chances.argmax(axis=1)
    tasks = tasks[~given[tasks, winner] & given[tasks, spoken_for]]
    chances[tasks, spoken_for[tasks]] = chances[tasks, winner[tasks]] + _HAIR
    return shared_steps.shares(chances)
