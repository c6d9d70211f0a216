"""What has been bought for a task, and what more to buy only to learn about the workers."""

import math
from collections import Counter

import attrs

from crowdsim_strategies.bayes_guard.answer_sources import Source, Workforce

#: It takes two answers to learn anything.
LEAST_ANSWERS = 2
#: Checks may add this share to the bill, and number so many for each root of the tasks done.
_CHECK_SHARE, _CHECKS_A_ROOT = 0.06, 8
_FIRST_CHECKS, _MISTAKES_SEEN = 20, 4


@attrs.define
class Dealings:
    """What has been bought for one task."""

    spent: float = 0.0
    answers: Counter[Source] = attrs.field(factory=Counter)
    labels: set[int] = attrs.field(factory=set)
    #: Whether it has been settled once, and counted toward the bill that checks are a share of.
    is_counted: bool = False
    #: Those who have nobody left for it.
    closed: set[Source] = attrs.field(factory=set)


class Checks:
    """Answers bought only to learn. Without them, a source that is never asked is never judged.

    They come mostly early, and each source has an equal part of the money for them.
    """

    def __init__(self, workforce: Workforce, tasks: int) -> None:
        self._workforce, self._tasks = workforce, tasks
        self._made: Counter[Source] = Counter()
        self._done, self._spent, self._first = 0, 0.0, 0.0

    def expect(self, doubt: float) -> None:
        """Enough tasks are checked, whatever the bill, to show an error well above this."""
        self._first = min(max(_FIRST_CHECKS, _MISTAKES_SEEN / max(doubt, 1e-12)), self._tasks / 20)

    def due(self, dealings: Dealings, most: float) -> Source | None:
        if not dealings.is_counted:
            self._done, self._spent = self._done + 1, self._spent + dealings.spent
            dealings.is_counted = True
        workforce, done = self._workforce, self._done
        bill = self._spent / done * max(math.sqrt(done * self._tasks), done)
        money = _CHECK_SHARE * bill / len(workforce.sources)
        most_made = _CHECKS_A_ROOT * math.sqrt(done)
        # Where two differ, a third tells which of them to doubt.
        wanted = LEAST_ANSWERS if len(dealings.labels) > 1 or not workforce.models else 1
        for source in workforce.able(dealings.answers, dealings.closed):
            made = self._made[source] + 1
            is_first = source is workforce.cheapest_person and made <= self._first
            is_affordable = made * source.price <= money and made <= most_made
            is_apt = dealings.answers[source] < wanted and source.price <= most
            if (is_first or is_affordable) and is_apt:
                self._made[source] += 1
                return source
        return None
