"""The benchmarks of Abraham et al. (2013), section 3: the best fixed crowd, and mixture.

`responses` is indexed by crowd, truth and label, and holds the chance of that label at ease 1.
"""

import math

import numpy as np

from crowdsim.common.arrays import Floats

_WALKS, _LONGEST_WALK = 4000, 10_000
_PRICE_LEVELS = 12


def _margins(responses: Floats) -> Floats:
    """By crowd: how far the truth leads each wrong label, for every truth."""
    right = np.einsum("ctt->ct", responses)[:, :, None]
    return np.asarray((right - responses)[:, ~np.eye(responses.shape[1], dtype=bool)])


def _merit(responses: Floats, prices: Floats, mixture: Floats) -> float:
    """A score that falls as the mixture's cost rises: stopping takes about 1 / gap² answers."""
    return float(
        (mixture @ _margins(responses)).min() / math.sqrt(max(float(mixture @ prices), 1e-12))
    )


def best_crowd(responses: Floats, prices: Floats) -> Floats:
    """The best single crowd, as a mixture that gives it every answer."""
    return max(np.eye(len(prices)), key=lambda alone: _merit(responses, prices, alone))


def best_mixture(responses: Floats, prices: Floats) -> Floats:
    """The best share of answers for each crowd, from a linear program at each mean price."""
    from scipy.optimize import linprog

    margins, crowds = _margins(responses), len(prices)
    rows = np.block([[-margins.T, np.ones((margins.shape[1], 1))], [prices, 0.0]])
    mixtures = [best_crowd(responses, prices)]
    for price in np.unique(np.linspace(prices.min(), prices.max(), _PRICE_LEVELS)):
        solved = linprog(
            np.append(np.zeros(crowds), -1.0),
            A_ub=rows,
            b_ub=np.append(np.zeros(margins.shape[1]), price),
            A_eq=[np.append(np.ones(crowds), 0.0)],
            b_eq=[1.0],
            bounds=[(0.0, 1.0)] * crowds + [(-1.0, 1.0)],
        )
        if solved.x is not None:
            mixtures.append(solved.x[:crowds])
    return max(mixtures, key=lambda mixture: round(_merit(responses, prices, mixture), 9))


def single_crowd_rule(
    response: Floats,
    prior: Floats,
    eases: Floats,
    c: float,
    max_answers: float | None,
    rng: np.random.Generator,
) -> tuple[float, float] | None:
    """Answers a task and error on one response matrix, by simulation; None if it hardly stops."""
    options = len(prior)
    truths = rng.choice(options, _WALKS, p=prior)
    ease = rng.choice(eases, _WALKS)[:, None]
    edges = np.cumsum(1 / options + (response[truths] - 1 / options) * ease, axis=1)[:, :-1]
    counts = rng.random((_WALKS, options)) / 2  # The fractions break ties.
    answers = errors = 0
    for count in range(1, _LONGEST_WALK + 1):
        left = len(truths)
        counts[np.arange(left), (rng.random((left, 1)) > edges).sum(axis=1)] += 1
        second, first = np.floor(np.sort(counts, axis=1)[:, -2:]).T
        stops = first - second > np.floor(c * math.sqrt(count) + rng.random(left))
        stops |= count == max_answers
        answers += left
        errors += int((counts[stops].argmax(axis=1) != truths[stops]).sum())
        truths, edges, counts = truths[~stops], edges[~stops], counts[~stops]
        if not len(truths):
            return answers / _WALKS, errors / _WALKS
    return None
