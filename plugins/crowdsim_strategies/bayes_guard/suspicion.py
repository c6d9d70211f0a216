"""Two things that a confusion matrix cannot see: a worker who turns, and workers who err as one."""

import numpy as np
from numpy.typing import NDArray

from crowdsim_strategies.bayes_guard.window import Floats, Window, logistic

#: A worker who has turned is right this much as often as a guess would be.
_LIARS_LUCK = 0.2
_TURNING_LOG_ODDS = -5.0
_SPANS = (4, 10)

_RING_ROUNDS, _LEAST_RING = 6, 3
_RING_LOG_ODDS, _SURE, _LEAST_EXCESS = -1.5, 0.8, 0.35


def turning(window: Window, others: Floats, usual: Floats) -> Floats:
    """By answer: the log-odds that it lies in a run of lies.

    `others` is the task's posterior without this answer, and `usual` the chance of this answer
    from its worker's usual self, for each truth.
    """
    right = others[window.place, window.label]
    luck = _LIARS_LUCK / window.options
    if_lying = right * luck + (1 - right) * (1 - luck) / (window.options - 1)
    surprise = np.log(if_lying / (others * usual).sum(axis=1))
    runs = [
        window.around(surprise, before, span - 1 - before)
        for span in _SPANS
        for before in (0, span // 2, span - 1)
    ]
    return np.asarray(np.max(runs, axis=0) + _TURNING_LOG_ODDS)


def ring(window: Window, posterior: Floats) -> NDArray[np.bool]:
    """By worker: whether they belong to a minority whose mistakes the others in it repeat.

    Single pairs meet too seldom to tell, so each worker is scored against all suspects at once.
    Hard tasks make everybody err together, which is why members must repeat each other's mistakes
    far more often than outsiders repeat them.
    """
    nobody = np.zeros(len(window.workers), dtype=bool)
    top = posterior.argmax(axis=1)[window.task]
    wrong = ((window.label != top) & (posterior[window.task, top] > _SURE)).astype(float)

    def echoes(members: Floats) -> tuple[Floats, Floats]:
        """By worker: members who repeated one of their mistakes, and who could have."""
        present = members[window.worker]
        return (
            window.by_worker(wrong * window.on_label(present)),
            window.by_worker(wrong * window.on_task(present)),
        )

    repeated, met = echoes(np.ones(len(nobody)))
    if not met.any():
        return nobody
    excess = (repeated - met * repeated.sum() / met.sum()) / np.sqrt(met + 1)
    members = (excess > max(np.quantile(excess, 0.75), 0)).astype(float)
    for _ in range(_RING_ROUNDS):
        repeated, met = echoes(members)
        inside, outside = (
            (side @ repeated + 1) / (side @ met + 2) for side in (members, 1 - members)
        )
        evidence = repeated * np.log(inside / outside)
        evidence += (met - repeated) * np.log((1 - inside) / (1 - outside))
        members = logistic(evidence + _RING_LOG_ODDS)
    found = members > _SURE
    is_ring = inside - outside >= _LEAST_EXCESS and _LEAST_RING <= found.sum() < len(found) / 2
    return found if is_ring else nobody
