"""Finding rings: minorities of accounts that agree with each other more than skill explains."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from crowdsim import Floats, Indices
from crowdsim_aggregators.probability import logistic
from crowdsim_strategies.bayes_guard.fast_arrays import median
from crowdsim_strategies.bayes_guard.recent_answers import AnswerWindow

#: The steps of power iteration, and of refining skills and memberships.
_POWER_STEPS, _REFINING_STEPS = 12, 4
_MIN_RING_SIZE = 3
_MAX_RINGS = 5
_RING_PRIOR_LOG_ODDS = -1.0
#: A ring agrees more than its skill explains by this much, plus this many standard errors.
_MIN_EXCESS, _RING_Z = 0.2, 3.0
#: Honest workers stand out as a group too when others lie together, but agree less than this.
_MIN_RING_AGREEMENT = 0.8
#: An outsider agrees with everybody this much less than the median worker does.
_OUTSIDER_GAP = 0.2


class AgreementWithGroup(NamedTuple):
    """A group of workers, and how much every worker agrees with its members.

    Two workers *meet* when they answer the same task.
    """

    #: Each is by worker: their degree of membership; how often they met a member; and their total
    #: agreement at those meetings, where one meeting counts 0 by chance and 1 at most.
    members: Floats
    met: Floats
    agreed: Floats

    def rate(self, other: "AgreementWithGroup") -> float:
        """The mean agreement at a meeting between the two groups."""
        return float(self.members @ other.agreed / (self.members @ other.met + 2))


class AnswerPairs:
    """Sums of agreement over the pairs of answers to one task, among the `counted` answers."""

    def __init__(self, window: AnswerWindow, counted: NDArray[np.bool]) -> None:
        self.chance = 1 / window.options
        self._task, self._vote = window.task[counted], window.vote[counted]
        self._worker = window.worker[counted]
        self.everybody = self.group(np.ones(len(window.workers)))

    def _sum(self, keys: Indices, partners: Floats) -> Floats:
        """By worker: the sum of `partners` over the other answers that share a key with theirs."""
        values = partners.take(self._worker)
        others = np.bincount(keys, values).take(keys) - values
        return np.asarray(np.bincount(self._worker, others, len(partners)), dtype=float)

    def met(self, partners: Floats) -> Floats:
        """By worker: their meetings, each weighted by the partner's value."""
        return self._sum(self._task, partners)

    def group(self, members: Floats) -> AgreementWithGroup:
        met, same = self.met(members), self._sum(self._vote, members)
        return AgreementWithGroup(members, met, (same - self.chance * met) / (1 - self.chance))

    def group_and_rest(self, members: Floats) -> tuple[AgreementWithGroup, AgreementWithGroup]:
        """The members, and the rest."""
        own = self.group(members)
        return own, AgreementWithGroup(*map(np.subtract, self.everybody, own))


def _rates(own: AgreementWithGroup, rest: AgreementWithGroup) -> tuple[float, float, float]:
    """Agreement among the members, between them and the rest, and among the rest."""
    return own.rate(own), own.rate(rest), max(rest.rate(rest), 0.05)


def find_rings(window: AnswerWindow) -> Indices:
    """By worker: the number of their ring, or 0. Each one found is set aside to look for more."""
    ring_of, rest = np.zeros(len(window.workers), dtype=np.intp), window
    for number in range(1, _MAX_RINGS + 1):
        members = np.isin(window.workers, rest.workers[_find_one_ring(rest)])
        if not members.any() or 2 * (np.count_nonzero(ring_of) + members.sum()) >= len(ring_of):
            break
        ring_of[members] = number
        rest = window.subset((ring_of == 0)[window.worker])
    return ring_of


def _find_one_ring(window: AnswerWindow) -> NDArray[np.bool]:
    """By worker: whether they belong to a minority that agrees more than its skill explains.

    Independent workers agree by the product of their skills. That holds for experts too, so they
    are not mistaken for a ring, and it needs no truth, which a ring may have captured. Any sparse
    set of answers has a group that seems to agree, so suspects are picked on some tasks and must
    stand out on the others.
    """
    is_test = window.is_held_out
    search, test = AnswerPairs(window, ~is_test), AnswerPairs(window, is_test)
    workers = len(window.workers)
    suspects = (_refined(search, seed) for seed in _seeds(window, search, ~is_test))
    members = next((suspect for suspect in suspects if _stands_out(test, suspect)), None)
    if members is None:
        return np.zeros(workers, dtype=bool)
    is_member = _refined(AnswerPairs(window, is_test | ~is_test), members) > 0.5
    return is_member & bool(_MIN_RING_SIZE <= is_member.sum() < workers / 2)


def _seeds(
    window: AnswerWindow, search: AnswerPairs, counted: NDArray[np.bool]
) -> Iterator[Floats]:
    """First guesses at a ring: the more cohesive half, or those who agree least with everybody."""
    yield _cohesive_half(search)
    agreement = search.everybody.agreed / (search.everybody.met + 1)
    outsiders = agreement < median(agreement) - _OUTSIDER_GAP
    if outsiders.sum() >= _MIN_RING_SIZE:  # They may be several rings, at odds with each other.
        yield outsiders.astype(float)
        yield outsiders * _cohesive_half(AnswerPairs(window, counted & outsiders[window.worker]))


def _stands_out(pairs: AnswerPairs, members: Floats) -> bool:
    """Whether the members agree with each other by clearly more than their skill explains."""
    own, rest = pairs.group_and_rest(members)
    inside, across, outside = _rates(own, rest)
    noise = 1 / float(np.sqrt(members @ own.met / 2 + 1))
    needed = max(across**2 / outside, outside) + _MIN_EXCESS + _RING_Z * noise
    return inside >= max(needed, _MIN_RING_AGREEMENT)


def _refined(pairs: AnswerPairs, members: Floats) -> Floats:
    """Improve a guess at who the members are.

    Single pairs meet too seldom to tell, so each worker is scored against all the suspects.
    """
    chance = pairs.chance
    for _ in range(_REFINING_STEPS):
        ring, rest = pairs.group_and_rest(members)
        inside, across, outside = _rates(ring, rest)
        own = (rest.agreed + 5 * across) / (rest.met + 5)
        if_independent = (chance + (1 - chance) * across / outside * own).clip(0.02, 0.98)
        if_member = min(max(chance + (1 - chance) * inside, 0.02), 0.98)
        same = chance * ring.met + (1 - chance) * ring.agreed
        evidence = same * np.log(if_member / if_independent)
        evidence += (ring.met - same) * np.log((1 - if_member) / (1 - if_independent))
        members = logistic(evidence + _RING_PRIOR_LOG_ODDS) * (if_independent < if_member)
    return members


def _cohesive_half(pairs: AnswerPairs) -> Floats:
    """Split the workers by the agreement that skill does not explain; give the closer half."""
    scale = np.sqrt(pairs.everybody.met + 5)
    skill = np.full(len(scale), 0.5)
    for _ in range(_REFINING_STEPS):
        skill = (skill + (pairs.group(skill).agreed + 0.5) / (pairs.met(skill**2) + 1)) / 2
    # Any start will do that follows no order of workers.
    direction = np.cos(np.arange(len(scale)) ** 2)
    for _ in range(_POWER_STEPS):
        weights = direction / scale
        residual = (pairs.group(weights).agreed - skill * pairs.met(skill * weights)) / scale
        direction = _unit_vector(direction) + 2 * _unit_vector(residual)
    halves = pairs.group_and_rest((direction > 0).astype(float))
    return max(halves, key=lambda half: half.rate(half)).members


def _unit_vector(vector: Floats) -> Floats:
    return vector / (math.sqrt(vector @ vector) + 1e-12)
