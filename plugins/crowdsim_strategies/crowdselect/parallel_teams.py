"""Several teams at once, in a market with far more workers than one task needs."""

import itertools
from collections import Counter
from collections.abc import Iterable

from crowdsim_strategies.crowdselect.selection import Candidate, greedy

#: A second team must be worth this share of the best one.
_NEARLY_AS_GOOD = 0.85
#: One task in hand, and one in reserve.
_BACKLOG = 2
#: After ALWAYS_TESTED workers, no more are tested while ENOUGH_ONLINE who stand out are online.
ALWAYS_TESTED, ENOUGH_ONLINE = 100, 15
#: As far from chance as 9 right of 10. Bots come first, and some pass a lower bar by luck.
STANDS_OUT = 0.3


class Bench:
    def __init__(self) -> None:
        #: By worker: the tasks that they have been asked, and not yet answered.
        self.held: Counter[int] = Counter()

    def team(self, online: Iterable[Candidate], budget: float, cheapest: float) -> list[Candidate]:
        """Workers with time for a task, if they make nearly as good a team as the best would."""
        everybody, others = itertools.tee(online)
        best = greedy(everybody, budget, cheapest)
        team = greedy((one for one in others if self.held[one.worker] < _BACKLOG), budget, cheapest)
        is_whole = sum(one.price for one in team) + cheapest > budget + 1e-9
        return team if is_whole and _worth(team) >= _NEARLY_AS_GOOD * _worth(best) else []


def _worth(team: Iterable[Candidate]) -> float:
    return sum(-one.rank * one.price for one in team)
