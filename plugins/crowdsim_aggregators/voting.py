"""Plain and weighted votes."""

import attrs
import numpy as np

from crowdsim import Aggregator, AnswerTable, Floats
from crowdsim_aggregators import tallies


@attrs.define
class Majority(Aggregator):
    """Take the most frequent answer."""

    def aggregate(self, answers: AnswerTable, rng: np.random.Generator) -> Floats:
        return tallies.with_gold(answers, tallies.shares(tallies.tally(answers)))


@attrs.define
class WeightedMajority(Aggregator):
    """Weigh each worker's vote by how often they agree with gold and the majority."""

    def aggregate(self, answers: AnswerTable, rng: np.random.Generator) -> Floats:
        guess = tallies.first_guess(answers)
        winners = tallies.shares((guess >= guess.max(axis=1, keepdims=True) - 1e-9).astype(float))
        accuracy = tallies.accuracies(answers, winners, tallies.telling_tasks(answers))
        return tallies.with_gold(answers, tallies.softmax(tallies.weighted_vote(answers, accuracy)))
