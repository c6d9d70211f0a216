"""How many answers to ask for at once, when only so many rounds are left.

This is solved backward from the last round, on the grid of `value_of_information`. With many rounds
to come it asks for few, since it can ask again. In the last it buys all that is worth its price.
"""

from collections.abc import Sequence

import attrs
import numpy as np

from crowdsim import Floats, Indices
from crowdsim_strategies.bayes_guard.value_of_information import (
    GRID,
    GRID_CHANCES,
    DecisionLoss,
    grid_position,
)

#: The most answers to one task in one round.
_MAX_AT_ONCE = 12
#: To fit a budget, mistakes are given less weight: down to this, found in this many bisections.
_MIN_WEIGHT, _BISECTIONS = 1e-4, 12


@attrs.frozen(eq=False)
class CrowdSupply:
    """The workers who answer for one crowd: their confusion matrices and shares of the answers."""

    price: float
    confusions: Floats
    shares: Floats


@attrs.frozen(eq=False)
class _RoundSolution:
    """The best choices for this round. Each array is by label and grid point."""

    #: By crowd too: how many answers to ask for now, and the whole cost to go if that is done.
    answers: Indices
    costs: Floats
    #: The money still to be spent, at the best choices.
    spend: Floats


class AnswersPerRound:
    """The best number of answers to ask of each crowd in this round, for any posterior."""

    def __init__(self, loss: DecisionLoss, supplies: Sequence[CrowdSupply], rounds: int) -> None:
        self._loss, self._rounds = loss, rounds
        self._prices = [supply.price for supply in supplies]
        self._transitions = [_transition_matrices(loss, supply) for supply in supplies]
        self._solution = self._solve(1.0)
        #: Whether less is asked for than it is worth, to keep within the money.
        self.is_over_budget = False

    def keep_within(self, money: float, posteriors: Floats) -> None:
        """Weigh mistakes less, until tasks with these posteriors are expected to cost `money`."""
        points, low, high = self._grid_points(posteriors), np.log(_MIN_WEIGHT), 0.0
        self.is_over_budget = self._solution.spend[points].sum() > money
        for _ in range(_BISECTIONS * self.is_over_budget):
            solution = self._solve(float(np.exp(middle := (low + high) / 2)))
            if solution.spend[points].sum() > money:
                self._solution, high = solution, middle
            else:
                low = middle

    def choices(self, posteriors: Floats) -> tuple[Indices, Floats]:
        """By task and crowd: how many answers to ask for, and the cost to go if that is done."""
        label, point = self._grid_points(posteriors)
        return self._solution.answers[:, label, point].T, self._solution.costs[:, label, point].T

    def _grid_points(self, posteriors: Floats) -> tuple[Indices, Indices]:
        """By task: its best label, and the nearest grid point."""
        label, odds, _ = self._loss.locate(posteriors)
        lower, fraction = grid_position(odds)
        return label, lower + (fraction > 0.5)

    def _solve(self, weight: float) -> _RoundSolution:
        """Backward induction over the rounds, with the loss of each mistake times `weight`."""
        stop = weight * self._loss.stop_loss
        # By label and grid point: the whole cost to go, and the part of it that is pay.
        later = np.stack([stop, np.zeros_like(stop)], axis=-1)
        for _ in range(self._rounds):
            # The same, by crowd and number of answers too.
            choices = np.empty((len(self._prices), _MAX_AT_ONCE + 1, *later.shape))
            choices[:, 0] = np.stack([stop, np.zeros_like(stop)], axis=-1)
            for crowd, (price, transitions) in enumerate(
                zip(self._prices, self._transitions, strict=True)
            ):
                expected = later
                for count in range(1, _MAX_AT_ONCE + 1):
                    choices[crowd, count] = expected = transitions @ expected + price
            flat = choices.reshape(-1, *later.shape)
            best = flat[..., 0].argmin(axis=0)
            later = np.take_along_axis(flat, best[None, ..., None], axis=0)[0]
        costs = choices[..., 0]
        return _RoundSolution(costs.argmin(axis=1), costs.min(axis=1), later[..., 1])


def _transition_matrices(loss: DecisionLoss, supply: CrowdSupply) -> Floats:
    """By label: the chance that one answer moves a posterior from one grid point to another."""
    if_true, if_false = loss.answer_chances(supply.confusions)
    lower, fraction = grid_position(np.clip(np.log(if_true / if_false), GRID[0], GRID[-1]))
    mass = (if_true + if_false) * supply.shares[:, None]
    labels, size = if_true.shape[-1], len(GRID)
    steps = np.zeros((labels, size))
    np.add.at(steps, (np.arange(labels), lower), mass * (1 - fraction))
    np.add.at(steps, (np.arange(labels), lower + 1), mass * fraction)
    # A step's chance is split between "true" and "false" as a posterior of its own size is.
    likely = np.outer(GRID_CHANCES, GRID_CHANCES) + np.outer(1 - GRID_CHANCES, 1 - GRID_CHANCES)
    start = np.arange(size)[:, None]
    end = np.clip(start + np.arange(size) - size // 2, 0, size - 1)
    transitions = np.zeros((labels, size, size))
    for label in range(labels):
        np.add.at(transitions[label], (start, end), steps[label] * likely)
    return transitions
