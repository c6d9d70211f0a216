"""The majority vote, plain and weighted by each worker's accuracy."""

import attrs
import numpy as np

from crowdsim import Aggregator, AnswerTable, Floats
from crowdsim_aggregators import shared_steps
from crowdsim_aggregators.probability import normalise


@attrs.define
class Majority(Aggregator):
    """Take the most frequent answer."""

    def aggregate(self, answers: AnswerTable, rng: np.random.Generator) -> Floats:
        return shared_steps.with_gold(answers, normalise(shared_steps.tally(answers)))


@attrs.define
class WeightedMajority(Aggregator):
    """Weigh each worker's vote by how often they agree with gold and the majority."""

    def aggregate(self, answers: AnswerTable, rng: np.random.Generator) -> Floats:
        guess = shared_steps.initial_posteriors(answers)
        winners = normalise((guess >= guess.max(axis=1, keepdims=True) - 1e-9).astype(float))
        accuracy = shared_steps.accuracies(answers, winners, shared_steps.checkable_tasks(answers))
        return shared_steps.weighted_vote_posteriors(answers, accuracy)
