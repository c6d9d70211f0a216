"""Choosing workers for one task within its budget: Algorithm 1 and the baselines of 5.3.1."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Literal, NamedTuple

import numpy as np

SelectorName = Literal["crowdselect", "relia-prefer", "ilp", "jury", "random"]

#: Allows for rounding when sums of money are compared.
ROUNDING = 1e-9
_KNAPSACK_STEPS = 1000


class RankedWorker(NamedTuple):
    """A worker who could be hired. These sort by `rank`, the best first."""

    rank: float
    worker: int
    error_rate: float
    price: float


def vote_weight(error_rate: float, options: int) -> float:
    """Equation 8. It is negative for a worker who is worse than chance."""
    return math.log((1 - error_rate) * (options - 1) / error_rate)


def rank(selector: SelectorName, error_rate: float, price: float, options: int) -> float:
    """The key by which a selector sorts workers. Lower is better."""
    skill = 1 - error_rate * options / (options - 1)
    price = max(price, ROUNDING)
    if selector == "crowdselect":
        return -vote_weight(error_rate, options) * skill / price
    if selector == "relia-prefer":
        return -(1 - error_rate) / price
    return error_rate * price if selector == "jury" else -(skill**2) / price


def greedy(
    ranked: Iterable[RankedWorker], budget: float, cheapest: float = 0.0
) -> list[RankedWorker]:
    """Take each worker in turn whom the remaining budget can pay."""
    chosen = []
    for candidate in ranked:
        if candidate.price <= budget + ROUNDING:
            chosen.append(candidate)
            budget -= candidate.price
            if cheapest > budget + ROUNDING:
                break
    return chosen


def knapsack(
    candidates: Sequence[RankedWorker], budget: float, value: Callable[[RankedWorker], float]
) -> list[RankedWorker]:
    """The subset of highest value, exact for prices rounded up to a thousandth of the budget."""
    # Prices that are whole multiples of the cheapest, as they often are, need no rounding.
    cheapest = min((c.price for c in candidates if c.price > 0), default=1.0)
    step = max(budget, ROUNDING) / _KNAPSACK_STEPS
    step = cheapest / math.floor(cheapest / step) if cheapest >= step else step
    steps = int(budget / step + 1e-6)
    sizes = [math.ceil(candidate.price / step - 1e-6) for candidate in candidates]
    best = np.zeros(steps + 1)
    taken = np.zeros((len(candidates), steps + 1), dtype=bool)
    for index, (candidate, size) in enumerate(zip(candidates, sizes, strict=True)):
        if size <= steps:
            with_it = best[: steps + 1 - size] + value(candidate)
            taken[index, size:] = with_it > best[size:]
            best[size:] = np.maximum(best[size:], with_it)
    chosen = []
    for index in reversed(range(len(candidates))):
        if taken[index, steps]:
            chosen.append(candidates[index])
            steps -= sizes[index]
    return chosen


def jury_error(jury: Iterable[RankedWorker]) -> float:
    """The chance that most of an odd jury is wrong."""
    wrong = np.ones(1)
    for juror in jury:
        wrong = np.convolve(wrong, [1 - juror.error_rate, juror.error_rate])
    return float(wrong[len(wrong) // 2 :].sum())


def jury(ranked: Sequence[RankedWorker], budget: float) -> list[RankedWorker]:
    """Start with the best juror, and add affordable pairs while they lower the jury's error."""
    chosen: list[RankedWorker] = []
    pair: list[RankedWorker] = []
    for candidate in ranked:
        trial = [*chosen, *pair, candidate]
        if sum(juror.price for juror in trial) > budget + ROUNDING:
            continue
        if len(trial) % 2 == 0:
            pair = [candidate]
        elif not chosen or jury_error(trial) < jury_error(chosen):
            chosen, pair = trial, []
    return chosen


def select(
    selector: SelectorName,
    ranked: Iterable[RankedWorker],
    budget: float,
    cheapest: float,
    options: int,
    rng: np.random.Generator,
) -> list[RankedWorker]:
    """Choose a team from the ranked workers, by the named selector."""
    if selector in ("crowdselect", "relia-prefer"):
        return greedy(ranked, budget, cheapest)
    # The other baselines cannot use a liar in reverse.
    chance = 1 - 1 / options
    honest = [candidate for candidate in ranked if candidate.error_rate < chance]
    if selector == "ilp":
        return knapsack(honest, budget, lambda candidate: (1 - candidate.error_rate / chance) ** 2)
    if selector == "jury":
        return jury(honest, budget)
    return greedy((honest[index] for index in rng.permutation(len(honest))), budget, cheapest)
