"""The prior of a task when there are no models: how common each class is."""

import numpy as np

from crowdsim import Floats, Indices
from crowdsim_aggregators import pooling
from crowdsim_aggregators.probability import fast_softmax
from crowdsim_strategies.bayes_guard.fast_arrays import take_rows

#: Where mistakes are weighed, a rare class must soon be seen to be rare, so the assumption of equal
#: shares has only this weight.
_LIGHT_SMOOTHING = 0.1


class ClassPrior:
    """A prior that is the same for every task: the share of each class."""

    def __init__(self, options: int, first_gold: int, *, warm_start: bool) -> None:
        """With `warm_start`, each refit begins from the last one's shares, not from equal ones."""
        self.log_shares = np.zeros(options)
        self._first_gold = first_gold
        self._warm_start = warm_start

    def log_prior(self, tasks: Indices | int) -> Floats:
        return self.log_shares

    def begin(self, tasks: Indices, scores: Floats) -> Indices:
        """Prepare to learn, given the tasks that people answered recently and all tasks' scores.

        Returns all the tasks whose prior may change.
        """
        self._is_real = tasks < self._first_gold
        if not self._warm_start:
            self.log_shares = np.zeros_like(self.log_shares)
        return tasks

    def current(self) -> Floats:
        """The log prior of each of the tasks that `begin` was given."""
        return np.broadcast_to(self.log_shares, (len(self._is_real), len(self.log_shares)))

    def learn(self, scores: Floats) -> None:
        """One step of EM, given what people say of those tasks."""
        posteriors = fast_softmax(
            take_rows(scores, np.flatnonzero(self._is_real)) + self.log_shares
        )
        self.log_shares = pooling.log_class_shares(
            posteriors, _LIGHT_SMOOTHING if self._warm_start else 1.0
        )
