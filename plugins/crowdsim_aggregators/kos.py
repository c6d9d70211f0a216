"""Karger, Oh and Shah (2011): messages between tasks and workers, each leaving out its target."""

import attrs
import numpy as np

from crowdsim import Aggregator, AnswerTable, Floats, param
from crowdsim_aggregators import shared_steps
from crowdsim_aggregators.probability import softmax

# Lets the plain vote decide where the messages say nothing, as for workers with one answer.
_PLAIN_VOTE_WEIGHT = 1e-6


@attrs.define
class Kos(Aggregator):
    """Weigh workers by their agreement on other tasks (Karger, Oh and Shah 2011)."""

    iterations: int = param(10, at_least=1, at_most=100_000)

    def aggregate(self, answers: AnswerTable, rng: np.random.Generator) -> Floats:
        # An answer is its option's indicator less 1 / options: the paper's ±1 with two options.
        reliability = rng.normal(1, 1, len(answers.task))
        for _ in range(self.iterations):
            scores = shared_steps.tally(answers, reliability)
            scores -= scores.mean(axis=1, keepdims=True)
            support = scores[answers.task, answers.label] - reliability * (1 - 1 / answers.options)
            message = shared_steps.by_worker(answers, support)[answers.worker] - support
            size = np.abs(message).max(initial=0.0)
            if size < 1e-9:
                reliability = np.zeros_like(reliability)
                break
            reliability = message / size
        scores = shared_steps.tally(answers, reliability)
        # The messages fit the opposite labels just as well.
        if (scores * (shared_steps.initial_posteriors(answers) - 1 / answers.options)).sum() < 0:
            scores = -scores
        if reliability.any():
            scores /= np.abs(reliability).mean()
        plain = shared_steps.tally(answers) * _PLAIN_VOTE_WEIGHT
        return shared_steps.with_gold(answers, softmax(scores + plain))
