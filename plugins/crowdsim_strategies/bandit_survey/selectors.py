"""The crowd selectors of section 4 and appendices F and I. Each task has an instance of one."""

import functools
import itertools
import math
import random
from collections import Counter

import attrs

#: None stands for any worker, in a market that has no crowds.
CrowdName = str | None

_MAX_MIXTURES = 500


class CrowdTally:
    """The answers of one crowd, or of one mixture of crowds."""

    __slots__ = ("counts", "first", "second", "total")

    def __init__(self, options: int) -> None:
        self.counts = [0] * options
        self.total = self.first = self.second = 0

    def add(self, label: int) -> None:
        self.counts[label] += 1
        self.total += 1
        self.second, self.first = sorted(self.counts)[-2:]

    def optimistic_gap(self, exploration: float = 1.0) -> float:
        """An upper confidence bound on the gap between the shares of the two leading options."""
        if not self.total:
            return math.inf
        return (self.first - self.second) / self.total + exploration / math.sqrt(self.total)


def stops(lead: int, answers: int, c: float, draw: float) -> bool:
    """The single-crowd rule: the lead is strictly above c·√n, rounded at random by `draw`."""
    return lead > int(c * math.sqrt(answers) + draw)


@attrs.frozen
class SelectorSettings:
    """What all of a run's selectors share."""

    prices: dict[CrowdName, float]
    options: int
    rng: random.Random
    #: For explore-exploit-rollback: the c that ends exploring, and how many times as long it then
    #: exploits.
    low_c: float
    exploit_ratio: float


class RoundRobin:
    """RandRR: every crowd gets the same money, in expectation. The other selectors extend it."""

    def __init__(self, settings: SelectorSettings) -> None:
        self.settings = settings
        crowds = list(settings.prices)
        settings.rng.shuffle(crowds)  # The order breaks ties.
        #: The crowds that still have workers for this task.
        self.tallies = {crowd: CrowdTally(settings.options) for crowd in crowds}

    def choose(self) -> CrowdName:
        weights = [1 / self.settings.prices[crowd] for crowd in self.tallies]
        return self.settings.rng.choices(list(self.tallies), weights)[0]

    def observe(self, crowd: CrowdName, label: int) -> None:
        self.tallies[crowd].add(label)

    def drop(self, crowd: CrowdName) -> None:
        """Stop choosing a crowd that has nobody left for this task."""
        del self.tallies[crowd]


class Ucb(RoundRobin):
    """Chooses the crowd whose optimistic gap is the largest for its price."""

    def choose(self) -> CrowdName:
        prices, best, highest = self.settings.prices, None, -1.0
        for crowd, tally in self.tallies.items():
            if (value := tally.optimistic_gap() / math.sqrt(prices[crowd])) > highest:
                best, highest = crowd, value
        return best


class Thompson(RoundRobin):
    """Chooses the crowd whose gap, drawn from its posterior, is the largest for its price."""

    def choose(self) -> CrowdName:
        prices, beta = self.settings.prices, self.settings.rng.betavariate
        best, highest = None, -math.inf
        for crowd, tally in self.tallies.items():
            gap = 2 * beta(1 + tally.first, 1 + tally.second) - 1
            if (value := gap / math.sqrt(prices[crowd])) > highest:
                best, highest = crowd, value
        return best


class ExploreExploitRollback(RoundRobin):
    """Round robin until one crowd seems to settle the task, then that crowd, then round robin."""

    def __init__(self, settings: SelectorSettings) -> None:
        super().__init__(settings)
        self._round = 0
        self._favourite: CrowdName = None
        #: None while exploring.
        self._exploit_until: float | None = None

    def choose(self) -> CrowdName:
        if self._round < (self._exploit_until or 0) and self._favourite in self.tallies:
            return self._favourite
        return super().choose()

    def observe(self, crowd: CrowdName, label: int) -> None:
        super().observe(crowd, label)
        self._round += 1
        settings, tally = self.settings, self.tallies[crowd]
        if self._exploit_until is None and stops(
            tally.first - tally.second, tally.total, settings.low_c, settings.rng.random()
        ):
            self._favourite = crowd
            self._exploit_until = self._round * (1 + settings.exploit_ratio)


@functools.cache
def mixture_grid(crowds: int, steps: int) -> list[list[int]]:
    """Every way to share `steps` among the crowds."""
    while steps > 1 and math.comb(steps + crowds - 1, steps) > _MAX_MIXTURES:
        steps -= 1
    shares = map(Counter, itertools.combinations_with_replacement(range(crowds), steps))
    return [[share[crowd] for crowd in range(crowds)] for share in shares]


class UniformMixtures(RoundRobin):
    """VirtUniform: phase j lasts 2^j rounds, and runs UCB1 afresh on a finer grid of mixtures."""

    def __init__(self, settings: SelectorSettings) -> None:
        super().__init__(settings)
        self._phase = self._round = self._arm = 0
        self._grid: list[list[int]] = []
        self._arms: list[CrowdTally] = []

    def choose(self) -> CrowdName:
        rng, crowds = self.settings.rng, list(self.tallies)
        if not self._grid or self._round >= 2**self._phase:
            self._phase, self._round = self._phase + 1, 0
            steps = math.ceil(2 ** (self._phase / (len(crowds) + 2)))
            self._grid = list(mixture_grid(len(crowds), steps))
            rng.shuffle(self._grid)
            self._arms = [CrowdTally(self.settings.options) for _ in self._grid]
        self._round += 1
        exploration = math.sqrt(2 * math.log(self._round))
        values = [arm.optimistic_gap(exploration) for arm in self._arms]
        self._arm = values.index(max(values))
        return rng.choices(crowds, self._grid[self._arm])[0]

    def observe(self, crowd: CrowdName, label: int) -> None:
        super().observe(crowd, label)
        self._arms[self._arm].add(label)

    def drop(self, crowd: CrowdName) -> None:
        super().drop(crowd)
        self._grid = []


SELECTORS: dict[str, type[RoundRobin]] = {
    "round-robin": RoundRobin,
    "ucb": Ucb,
    "thompson": Thompson,
    "explore-exploit-rollback": ExploreExploitRollback,
    "uniform-mixtures": UniformMixtures,
}
