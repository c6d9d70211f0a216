"""Several teams at once, in a market with far more workers than one task needs."""

import itertools
from collections import Counter
from collections.abc import Iterable

from crowdsim_strategies.crowdselect.selection import ROUNDING, RankedWorker, greedy

#: A second team must be worth this share of the best one.
_NEARLY_AS_GOOD = 0.85
#: A worker may hold one task in progress, and one in reserve.
_MAX_BACKLOG = 2
#: After ALWAYS_TESTED workers, no more are tested while ENOUGH_ONLINE who stand out are online.
ALWAYS_TESTED, ENOUGH_ONLINE = 100, 15
#: A worker stands out who is as far from chance as 9 right of 10. Bots come first, and some would
#: pass a lower bar by luck.
STANDS_OUT = 0.3


class ParallelTeams:
    """Counts each worker's unanswered tasks, so as to form teams of those who have time."""

    def __init__(self) -> None:
        #: By worker: the tasks that they have been asked, and not yet answered.
        self.backlog: Counter[int] = Counter()

    def team(
        self, online: Iterable[RankedWorker], budget: float, cheapest: float
    ) -> list[RankedWorker]:
        """Workers with time for a task, if they make nearly as good a team as the best would."""
        everybody, others = itertools.tee(online)
        best = greedy(everybody, budget, cheapest)
        team = greedy(
            (worker for worker in others if self.backlog[worker.worker] < _MAX_BACKLOG),
            budget,
            cheapest,
        )
        uses_budget = sum(worker.price for worker in team) + cheapest > budget + ROUNDING
        return (
            team
            if uses_budget and _information(team) >= _NEARLY_AS_GOOD * _information(best)
            else []
        )


def _information(team: Iterable[RankedWorker]) -> float:
    """The team's total information, since a rank is minus the information per unit of money."""
    return sum(-worker.rank * worker.price for worker in team)
