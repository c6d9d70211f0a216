"""What a confusion matrix cannot see: a worker who turns, one who copies, and a ring."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from crowdsim import Floats, Indices
from crowdsim_aggregators.probability import logistic
from crowdsim_strategies.bayes_guard.recent_answers import Window, median

#: A worker who has turned is right this much as often as a guess would be.
_LIARS_LUCK = 0.2
_TURNING_LOG_ODDS = -5.0
#: Runs of 4 and of 10 answers are looked at: so many before an answer, and so many after.
_BEFORE, _AFTER = np.array([(0, 3), (2, 1), (3, 0), (0, 9), (5, 4), (9, 0)]).T

_FAITHFUL_COPY, _COPYING_LOG_ODDS = 0.97, -5.0

_POWER_ROUNDS, _RING_ROUNDS, _LEAST_RING, _MOST_RINGS = 12, 4, 3, 5
_RING_LOG_ODDS, _LEAST_EXCESS, _RING_Z = -1.0, 0.2, 3.0
#: Honest workers stand out as a camp too when others lie together, but they are not this alike.
_ONE_VOICE = 0.8
_OUTSIDER = 0.2


def turning(window: Window, others: Floats, usual: Floats) -> Floats:
    """By answer: the log-odds that it lies in a run of lies.

    `others` is the task's posterior without this answer, and `usual` the chance of this answer
    from its worker's usual self, for each truth.
    """
    right = others[window.place, window.label]
    luck = _LIARS_LUCK / window.options
    if_lying = right * luck + (1 - right) * (1 - luck) / (window.options - 1)
    surprise = np.log(if_lying / (others * usual).sum(axis=1))
    return np.asarray(window.around(surprise, _BEFORE, _AFTER).max(axis=0) + _TURNING_LOG_ODDS)


def copying(window: Window, others: Floats) -> NDArray[np.bool]:
    """By worker: whether they repeat the answer before theirs more than a perfect worker would."""
    in_turn = np.lexsort((window.order, window.task))
    follows = window.task[in_turn[1:]] == window.task[in_turn[:-1]]
    later, before = in_turn[1:][follows], window.label[in_turn[:-1][follows]]
    by_skill = np.clip(others[later, before], 0.5, _FAITHFUL_COPY)
    surprise = np.zeros(len(window.task))
    surprise[later] = np.log(
        np.where(
            window.label[later] == before,
            _FAITHFUL_COPY / by_skill,
            (1 - _FAITHFUL_COPY) / (1 - by_skill),
        )
    )
    return window.by_worker(surprise) + _COPYING_LOG_ODDS > 0


class Side(NamedTuple):
    """Some of the workers, and how every worker gets on with them."""

    #: Each by worker: how far they belong; how often they answered the same task as a member; and
    #: how much they agreed then, which is 0 by chance and 1 a meeting at most.
    members: Floats
    met: Floats
    agreed: Floats

    def rate(self, other: "Side") -> float:
        """The mean agreement at a meeting of the two sides."""
        return float(self.members @ other.agreed / (self.members @ other.met + 2))


class Pairs:
    """Sums over pairs of answers to one task."""

    def __init__(self, window: Window, counted: NDArray[np.bool]) -> None:
        self.chance = 1 / window.options
        self._task, self._vote = window.task[counted], window.vote[counted]
        self._worker = window.worker[counted]
        self.everybody = self.side(np.ones(len(window.workers)))

    def _sum(self, groups: Indices, partners: Floats) -> Floats:
        values = partners.take(self._worker)
        others = np.bincount(groups, values).take(groups) - values
        return np.asarray(np.bincount(self._worker, others, len(partners)), dtype=float)

    def met(self, partners: Floats) -> Floats:
        """By worker: their meetings, each weighted by the partner's value."""
        return self._sum(self._task, partners)

    def side(self, members: Floats) -> Side:
        met, same = self.met(members), self._sum(self._vote, members)
        return Side(members, met, (same - self.chance * met) / (1 - self.chance))

    def sides(self, members: Floats) -> tuple[Side, Side]:
        """The members, and the rest."""
        own = self.side(members)
        return own, Side(*map(np.subtract, self.everybody, own))


def _rates(own: Side, rest: Side) -> tuple[float, float, float]:
    """Agreement among the members, between them and the rest, and among the rest."""
    return own.rate(own), own.rate(rest), max(rest.rate(rest), 0.05)


def rings(window: Window) -> Indices:
    """By worker: the number of their ring, or 0. Each one found is set aside to look for more."""
    found, rest = np.zeros(len(window.workers), dtype=np.intp), window
    for number in range(1, _MOST_RINGS + 1):
        members = np.isin(window.workers, rest.workers[_ring(rest)])
        if not members.any() or 2 * (np.count_nonzero(found) + members.sum()) >= len(found):
            break
        found[members] = number
        rest = window.only((found == 0)[window.worker])
    return found


def _ring(window: Window) -> NDArray[np.bool]:
    """By worker: whether they belong to a minority that agrees more than its skill explains.

    Independent workers agree by the product of their skills. That holds for experts too, so they
    are not mistaken for a ring, and it needs no truth, which a ring may have captured. Any sparse
    record can be split into a side that seems to agree, so suspects are picked on some tasks and
    must stand out on the others.
    """
    is_test = window.tasks[window.task] % 3 == 0
    search, test = Pairs(window, ~is_test), Pairs(window, is_test)
    workers = len(window.workers)
    suspects = (_refined(search, seed) for seed in _seeds(window, search, ~is_test))
    members = next((one for one in suspects if _stands_out(test, one)), None)
    if members is None:
        return np.zeros(workers, dtype=bool)
    found = _refined(Pairs(window, is_test | ~is_test), members) > 0.5
    return found & bool(_LEAST_RING <= found.sum() < workers / 2)


def _seeds(window: Window, search: Pairs, counted: NDArray[np.bool]) -> Iterator[Floats]:
    """Where a ring may be: on the closer side, or among those who agree least with everybody."""
    yield _cohesive_side(search)
    agreement = search.everybody.agreed / (search.everybody.met + 1)
    outsiders = agreement < median(agreement) - _OUTSIDER
    if outsiders.sum() >= _LEAST_RING:  # They may be several rings, at odds with each other.
        yield outsiders.astype(float)
        yield outsiders * _cohesive_side(Pairs(window, counted & outsiders[window.worker]))


def _stands_out(pairs: Pairs, members: Floats) -> bool:
    own, rest = pairs.sides(members)
    inside, across, outside = _rates(own, rest)
    noise = 1 / float(np.sqrt(members @ own.met / 2 + 1))
    needed = max(across**2 / outside, outside) + _LEAST_EXCESS + _RING_Z * noise
    return inside >= max(needed, _ONE_VOICE)


def _refined(pairs: Pairs, members: Floats) -> Floats:
    """Single pairs meet too seldom to tell, so each worker is scored against all suspects."""
    chance = pairs.chance
    for _ in range(_RING_ROUNDS):
        ring, rest = pairs.sides(members)
        inside, across, outside = _rates(ring, rest)
        own = (rest.agreed + 5 * across) / (rest.met + 5)
        if_free = (chance + (1 - chance) * across / outside * own).clip(0.02, 0.98)
        if_member = min(max(chance + (1 - chance) * inside, 0.02), 0.98)
        same = chance * ring.met + (1 - chance) * ring.agreed
        evidence = same * np.log(if_member / if_free)
        evidence += (ring.met - same) * np.log((1 - if_member) / (1 - if_free))
        members = logistic(evidence + _RING_LOG_ODDS) * (if_free < if_member)
    return members


def _cohesive_side(pairs: Pairs) -> Floats:
    """Split the workers by the agreement that skill does not explain; the closer side."""
    scale = np.sqrt(pairs.everybody.met + 5)
    skill = np.full(len(scale), 0.5)
    for _ in range(_RING_ROUNDS):
        skill = (skill + (pairs.side(skill).agreed + 0.5) / (pairs.met(skill**2) + 1)) / 2
    lean = np.cos(np.arange(len(scale)) ** 2)  # Any start will do that follows no order of workers.
    for _ in range(_POWER_ROUNDS):
        weights = lean / scale
        residual = (pairs.side(weights).agreed - skill * pairs.met(skill * weights)) / scale
        lean = _unit(lean) + 2 * _unit(residual)
    return max(pairs.sides((lean > 0).astype(float)), key=lambda half: half.rate(half)).members


def _unit(vector: Floats) -> Floats:
    return vector / (math.sqrt(vector @ vector) + 1e-12)
