"""How many answers to ask for at once, when only so many rounds are left.

It is solved backward from the last round, on the grid of `worth`. With many rounds to come it asks
for few, since it can ask again; in the last it buys all that is worth its price.
"""

from collections.abc import Sequence

import attrs
import numpy as np

from crowdsim import Floats, Indices
from crowdsim_strategies.bayes_guard.value_of_information import BELIEFS, GRID, Stakes, between

_MOST_AT_ONCE, _HALVINGS, _LEAST_WEIGHT = 12, 12, 1e-4


@attrs.frozen(eq=False)
class Supply:
    """Who answers for one crowd of people: their confusion matrices, and their shares."""

    price: float
    confusions: Floats
    shares: Floats


@attrs.frozen(eq=False)
class _Solution:
    """Each by label and place on the grid."""

    #: By crowd too: how many answers to ask for now, and the whole cost to come then.
    answers: Indices
    costs: Floats
    #: The money still to be spent, at the best choices.
    spend: Floats


class Schedule:
    def __init__(self, stakes: Stakes, supplies: Sequence[Supply], rounds: int) -> None:
        self._stakes, self._rounds = stakes, rounds
        self._prices = [supply.price for supply in supplies]
        self._moves = [_moves(stakes, supply) for supply in supplies]
        self._solution = self._solve(1.0)
        #: Whether less is asked for than it is worth, to keep within the money.
        self.is_short = False

    def keep_within(self, money: float, beliefs: Floats) -> None:
        """Weigh mistakes less, until the tasks with these beliefs are expected to cost `money`."""
        places, low, high = self._places(beliefs), np.log(_LEAST_WEIGHT), 0.0
        self.is_short = self._solution.spend[places].sum() > money
        for _ in range(_HALVINGS * self.is_short):
            solution = self._solve(float(np.exp(middle := (low + high) / 2)))
            if solution.spend[places].sum() > money:
                self._solution, high = solution, middle
            else:
                low = middle

    def choices(self, beliefs: Floats) -> tuple[Indices, Floats]:
        """By task and crowd: how many answers to ask for, and the cost to come if that is done."""
        label, place = self._places(beliefs)
        return self._solution.answers[:, label, place].T, self._solution.costs[:, label, place].T

    def _places(self, beliefs: Floats) -> tuple[Indices, Indices]:
        label, odds, _ = self._stakes.place(beliefs)
        lower, part = between(odds)
        return label, lower + (part > 0.5)

    def _solve(self, weight: float) -> _Solution:
        stop = weight * self._stakes.stop
        # By label and place: the whole cost to come, and the part of it that is pay.
        later = np.stack([stop, np.zeros_like(stop)], axis=-1)
        for _ in range(self._rounds):
            # By crowd and number of answers too.
            options = np.empty((len(self._prices), _MOST_AT_ONCE + 1, *later.shape))
            options[:, 0] = np.stack([stop, np.zeros_like(stop)], axis=-1)
            for crowd, (price, moves) in enumerate(zip(self._prices, self._moves, strict=True)):
                expected = later
                for count in range(1, _MOST_AT_ONCE + 1):
                    options[crowd, count] = expected = moves @ expected + price
            flat = options.reshape(-1, *later.shape)
            best = flat[..., 0].argmin(axis=0)
            later = np.take_along_axis(flat, best[None, ..., None], axis=0)[0]
        costs = options[..., 0]
        return _Solution(costs.argmin(axis=1), costs.min(axis=1), later[..., 1])


def _moves(stakes: Stakes, supply: Supply) -> Floats:
    """By label: the chance that one answer moves a belief from one place to another."""
    if_so, if_not = stakes.replies(supply.confusions)
    lower, part = between(np.clip(np.log(if_so / if_not), GRID[0], GRID[-1]))
    mass = (if_so + if_not) * supply.shares[:, None]
    labels, size = if_so.shape[-1], len(GRID)
    steps = np.zeros((labels, size))
    np.add.at(steps, (np.arange(labels), lower), mass * (1 - part))
    np.add.at(steps, (np.arange(labels), lower + 1), mass * part)
    # A step's chance is split between "so" and "not" as the belief of its own size is.
    likely = np.outer(BELIEFS, BELIEFS) + np.outer(1 - BELIEFS, 1 - BELIEFS)
    start = np.arange(size)[:, None]
    end = np.clip(start + np.arange(size) - size // 2, 0, size - 1)
    moves = np.zeros((labels, size, size))
    for label in range(labels):
        np.add.at(moves[label], (start, end), steps[label] * likely)
    return moves
