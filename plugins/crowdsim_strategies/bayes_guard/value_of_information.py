"""The value of information: the least that a task will still cost, in answers and in mistakes.

One answer often cannot change a label by itself, so looking one answer ahead would stop too soon.
Instead the question "this label or another" is solved for each label by value iteration, on a grid
of log-odds, as if people never ran out.
"""

import math

import numpy as np

from crowdsim import Floats, Indices
from crowdsim_aggregators.probability import log_odds, logistic

#: The log-odds at which the problem is solved, and the same as probabilities.
GRID = np.linspace(-12, 12, 121)
GRID_CHANCES = logistic(GRID)
_STEP = GRID[1] - GRID[0]
#: Value iteration ends after this many sweeps, or once the relative change is this small.
_MAX_SWEEPS, _TOLERANCE = 150, 1e-4
#: Keeps divisors and the arguments of logarithms above zero.
TINY = 1e-12


def price_of_a_mistake(confidence: float, accuracies: Floats, prices: Floats) -> float:
    """The lowest cost of a mistake at which a task is worth asking about until `confidence`.

    Asking one crowd from there is a random walk between two barriers, whose length and error are
    known.
    """
    barrier, lowest = math.log(confidence / (1 - confidence)), math.inf
    for accuracy, price in zip(np.clip(accuracies, 0.51, 0.999), prices, strict=True):
        step = math.log(accuracy / (1 - accuracy))
        span = int(2 * barrier / step) + 2
        error = length = 0.0
        for chance, up, is_top in (
            (confidence, accuracy, True),
            (1 - confidence, 1 - accuracy, False),
        ):
            odds = (1 - up) / up
            top = (1 - odds ** (span - 1)) / (1 - odds**span)
            error += chance * (1 - top if is_top else top)
            length += chance * (span * top - (span - 1)) / (2 * up - 1)
        lowest = min(lowest, max(price, TINY) * length / max(1 - confidence - error, TINY))
    return lowest


class DecisionLoss:
    """The expected loss of deciding a task now, on the grid of each label against the others."""

    def __init__(self, losses: Floats, shares: Floats) -> None:
        """`losses` is by truth and label, and `shares` has each class's share of the tasks."""
        self.losses = losses
        others = shares[:, None] * (1 - np.eye(len(shares)))
        self._others = others = others / others.sum(axis=0)
        #: By label: the usual loss of giving it wrongly, and the least of failing to give it.
        self._false_positive_loss = np.maximum((others * losses).sum(axis=0), TINY)
        missed = (losses + np.diag(np.full(len(shares), np.inf))).min(axis=1)
        #: With many labels the best may be unlikely, which is no better than a toss-up.
        self._break_even = np.log(self._false_positive_loss / np.maximum(missed, TINY))
        self.stop_loss = np.minimum(
            self._false_positive_loss[:, None] * (1 - GRID_CHANCES), missed[:, None] * GRID_CHANCES
        )

    def answer_chances(self, confusions: Floats) -> tuple[Floats, Floats]:
        """By answer (this label or another), matrix and label: its chance if true, and if not."""
        hit, slip = np.einsum("ctt->ct", confusions), (self._others * confusions).sum(axis=1)
        return np.stack([hit, 1 - hit]), np.stack([slip, 1 - slip])

    def locate(self, posteriors: Floats) -> tuple[Indices, Floats, Floats]:
        """The best label, the log-odds that stand for it on the grid, and its expected loss."""
        risks = posteriors @ self.losses
        label, risk = risks.argmin(axis=-1), risks.min(axis=-1)
        odds = np.maximum(
            log_odds(np.clip(1 - risk / self._false_positive_loss[label], TINY, 1 - TINY)),
            self._break_even[label],
        )
        return label, np.clip(odds, GRID[0], GRID[-1]), risk


class ValueOfInformation:
    """The expected cost to go of any posterior, if people are asked for as long as that pays."""

    def __init__(self, options: int) -> None:
        self._labels = np.arange(options)
        self._table = np.full((options, len(GRID)), np.inf)

    def solve(self, loss: DecisionLoss, confusions: Floats, prices: Floats) -> None:
        """Run value iteration. `confusions` and `prices` are by crowd of people."""
        self._loss, stop, chance = loss, loss.stop_loss, GRID_CHANCES
        if not len(prices):
            self._table = stop
            return
        if_true, if_false = (chance[..., None] for chance in loss.answer_chances(confusions))
        chances = chance * if_true + (1 - chance) * if_false
        # Interpolated in the belief, not its log-odds, which would make the kinks look like gains.
        lower, fraction = grid_position(
            np.clip(GRID + np.log(if_true / if_false), GRID[0], GRID[-1])
        )
        lower = lower + self._labels[:, None] * len(GRID)
        near = chances * (1 - fraction)
        far = chances * fraction
        table = np.minimum(self._table, stop)
        for _ in range(_MAX_SWEEPS):
            flat = table.ravel()
            asking = (near * flat[lower] + far * flat[lower + 1]).sum(axis=0)
            table, before = np.minimum(stop, (asking + prices[:, None, None]).min(axis=0)), table
            if np.abs(table - before).max() <= _TOLERANCE * table.max():
                break
        self._table = table

    def risk(self, posteriors: Floats) -> Floats:
        """The expected loss of deciding now."""
        return np.asarray((posteriors @ self._loss.losses).min(axis=-1))

    def cost_to_go(self, posteriors: Floats) -> Floats:
        """The expected cost of further answers and of mistakes, with the best choices."""
        label, odds, risk = self._loss.locate(posteriors)
        lower, fraction = grid_position(odds)
        table = self._table
        solved = (1 - fraction) * table[label, lower] + fraction * table[label, lower + 1]
        return np.asarray(np.minimum(risk, solved))


def grid_position(odds: Floats) -> tuple[Indices, Floats]:
    """For interpolation: the grid point below each log-odds, and how far it is to the next."""
    lower = np.minimum(((odds - GRID[0]) / _STEP).astype(np.intp), len(GRID) - 2)
    return lower, (logistic(odds) - GRID_CHANCES[lower]) / (
        GRID_CHANCES[lower + 1] - GRID_CHANCES[lower]
    )
