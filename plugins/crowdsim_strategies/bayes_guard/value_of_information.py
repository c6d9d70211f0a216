"""What a belief is worth: the least that is still to be paid on it, in answers and in mistakes.

One answer often cannot change a label by itself, so looking one answer ahead would stop too soon.
For each label, "this or another" is solved on a grid of log-odds, as if people never ran out.
"""

import math

import numpy as np

from crowdsim import Floats, Indices
from crowdsim_aggregators.probability import log_odds, logistic

GRID = np.linspace(-12, 12, 121)
_STEP, BELIEFS = GRID[1] - GRID[0], logistic(GRID)
_MOST_SWEEPS, _SETTLED = 150, 1e-4
_TINY = 1e-12


def price_of_a_mistake(confidence: float, accuracies: Floats, prices: Floats) -> float:
    """The least at which a task is worth asking about for as long as it is below `confidence`.

    Asking one crowd from there is a walk between two barriers, whose length and error are known.
    """
    bar, least = math.log(confidence / (1 - confidence)), math.inf
    for accuracy, price in zip(np.clip(accuracies, 0.51, 0.999), prices, strict=True):
        step = math.log(accuracy / (1 - accuracy))
        span = int(2 * bar / step) + 2
        error = length = 0.0
        for chance, up, is_top in (
            (confidence, accuracy, True),
            (1 - confidence, 1 - accuracy, False),
        ):
            odds = (1 - up) / up
            top = (1 - odds ** (span - 1)) / (1 - odds**span)
            error += chance * (1 - top if is_top else top)
            length += chance * (span * top - (span - 1)) / (2 * up - 1)
        least = min(least, max(price, _TINY) * length / max(1 - confidence - error, _TINY))
    return least


class Stakes:
    """What deciding now would lose, on the grid of each label against the others."""

    def __init__(self, losses: Floats, shares: Floats) -> None:
        """`losses` is by truth and label."""
        self.losses = losses
        others = shares[:, None] * (1 - np.eye(len(shares)))
        self._others = others = others / others.sum(axis=0)
        #: By label: the usual loss of giving it wrongly, and the least of failing to give it.
        self._false = np.maximum((others * losses).sum(axis=0), _TINY)
        missed = (losses + np.diag(np.full(len(shares), np.inf))).min(axis=1)
        #: With many labels the best may be unlikely, which is no better than a toss-up.
        self._turns = np.log(self._false / np.maximum(missed, _TINY))
        self.stop = np.minimum(self._false[:, None] * (1 - BELIEFS), missed[:, None] * BELIEFS)

    def replies(self, confusions: Floats) -> tuple[Floats, Floats]:
        """By reply (this label or another), matrix and label: its chance if so, and if not."""
        hit, slip = np.einsum("ctt->ct", confusions), (self._others * confusions).sum(axis=1)
        return np.stack([hit, 1 - hit]), np.stack([slip, 1 - slip])

    def place(self, beliefs: Floats) -> tuple[Indices, Floats, Floats]:
        """The best label, the log-odds that stand for it on the grid, and its expected loss."""
        risks = beliefs @ self.losses
        label, risk = risks.argmin(axis=-1), risks.min(axis=-1)
        odds = np.maximum(
            log_odds(np.clip(1 - risk / self._false[label], _TINY, 1 - _TINY)), self._turns[label]
        )
        return label, np.clip(odds, GRID[0], GRID[-1]), risk


class Worth:
    def __init__(self, options: int) -> None:
        self._labels = np.arange(options)
        self._table = np.full((options, len(GRID)), np.inf)

    def solve(self, stakes: Stakes, confusions: Floats, prices: Floats) -> None:
        """`confusions` is by crowd, truth and label."""
        self._stakes, stop, belief = stakes, stakes.stop, BELIEFS
        if not len(prices):
            self._table = stop
            return
        if_so, if_not = (chance[..., None] for chance in stakes.replies(confusions))
        chances = belief * if_so + (1 - belief) * if_not
        # Interpolated in the belief, not its log-odds, which would make the kinks look like gains.
        lower, part = between(np.clip(GRID + np.log(if_so / if_not), GRID[0], GRID[-1]))
        lower = lower + self._labels[:, None] * len(GRID)
        near, far, table = chances * (1 - part), chances * part, np.minimum(self._table, stop)
        for _ in range(_MOST_SWEEPS):
            flat = table.ravel()
            asking = (near * flat[lower] + far * flat[lower + 1]).sum(axis=0)
            table, before = np.minimum(stop, (asking + prices[:, None, None]).min(axis=0)), table
            if np.abs(table - before).max() <= _SETTLED * table.max():
                break
        self._table = table

    def risk(self, beliefs: Floats) -> Floats:
        """The expected loss of deciding now."""
        return np.asarray((beliefs @ self._stakes.losses).min(axis=-1))

    def cost_to_go(self, beliefs: Floats) -> Floats:
        label, odds, risk = self._stakes.place(beliefs)
        lower, part = between(odds)
        table = self._table
        solved = (1 - part) * table[label, lower] + part * table[label, lower + 1]
        return np.asarray(np.minimum(risk, solved))


def between(odds: Floats) -> tuple[Indices, Floats]:
    lower = np.minimum(((odds - GRID[0]) / _STEP).astype(np.intp), len(GRID) - 2)
    return lower, (logistic(odds) - BELIEFS[lower]) / (BELIEFS[lower + 1] - BELIEFS[lower])
