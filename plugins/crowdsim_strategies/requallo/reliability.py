"""Workers' reliability, and votes weighed by it (section 3.2)."""

import math
from collections import Counter
from collections.abc import Sequence

#: A worker starts out as this many answers of the crowd's average agreement.
_PRIOR_ANSWERS = 10
_FIRST_TEST = 50
# One-sided 10%: agreement that cannot be told from guessing at this level marks a spammer.
_BETTER_THAN_CHANCE_Z = 1.28
_NEWTON_STEPS = 30


class WorkerReliability:
    """How often each worker agrees with the others on a task.

    The paper scores workers on completed tasks. Those are mostly the unanimous ones, on which even
    a spammer looks perfect, so an answer is scored here against the votes that came before it.
    """

    def __init__(self, options: int) -> None:
        self._chance = 1 / options
        self._judged: Counter[int] = Counter()
        self._agreed: Counter[int] = Counter()
        self._all_judged = self._all_agreed = 0
        #: The reliability that is closest to guessing. The next answer is assumed to have it.
        self.weakest = 1.0

    def judge(self, worker: int, agreed: bool) -> None:
        """Record whether one answer of the worker agreed with the others."""
        self._judged[worker] += 1
        self._agreed[worker] += agreed
        self._all_judged += 1
        self._all_agreed += agreed
        if self._all_judged % len(self._judged) == 0:
            self.weakest = 0.5 + min(abs(self.theta(other) - 0.5) for other in self._judged)

    def theta(self, worker: int) -> float:
        """1 for a worker who agrees as often as the crowd does, 0.5 for one who guesses."""
        crowd = self._all_agreed / self._all_judged if self._all_judged else 0.0
        if crowd <= self._chance:
            return 1.0
        own = (self._agreed[worker] + _PRIOR_ANSWERS * crowd) / (
            self._judged[worker] + _PRIOR_ANSWERS
        )
        return min(max(0.5 + 0.5 * (own - self._chance) / (crowd - self._chance), 0.0), 1.0)

    def is_spammer(self, worker: int) -> bool:
        """Tested at 50 judged answers, then at 100, 200 and so on, to keep false alarms rare."""
        judged = self._judged[worker]
        doublings, rest = divmod(judged, _FIRST_TEST)
        if rest or doublings.bit_count() != 1:
            return False
        spread = math.sqrt(judged * self._chance * (1 - self._chance))
        return self._agreed[worker] - judged * self._chance < _BETTER_THAN_CHANCE_Z * spread


def weighted_counts(votes: Sequence[float]) -> tuple[float, float]:
    """Equations 8 and 9: the votes, with two pseudo-votes, split by the likeliest share P.

    Each vote is the chance that it would be cast as it was if the first side were certain:
    theta for a vote for that side, and 1 - theta for a vote against.
    """
    votes = [*votes, 1.0, 0.0]
    share, low, high = sum(votes) / len(votes), 0.0, 1.0
    for _ in range(_NEWTON_STEPS):
        slopes = [(2 * vote - 1) / (vote * share + (1 - vote) * (1 - share)) for vote in votes]
        slope = sum(slopes)
        if abs(slope) < 1e-10:
            break
        low, high = (share, high) if slope > 0 else (low, share)
        share += slope / sum(term * term for term in slopes)
        if not low < share < high:
            share = (low + high) / 2
    return share * len(votes), (1 - share) * len(votes)
