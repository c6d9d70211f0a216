"""Spot checks: answers that are bought only to learn how good each source is."""

import math
from collections import Counter

from crowdsim_strategies.bayes_guard.answer_sources import AnswerSource, Workforce
from crowdsim_strategies.bayes_guard.task_purchases import MIN_ANSWERS, TaskPurchases

#: Checks may add this share to the bill.
_CHECK_SHARE = 0.06
#: A source may have this many checks, times the square root of the number of tasks done.
_CHECKS_PER_ROOT = 8
#: Whatever the bill, the cheapest people make at least this many checks, and enough to expect this
#: many mistakes at the tolerable error. They never check more than one task in 20 in this way.
_FIRST_CHECKS, _MISTAKES_SEEN = 20, 4


class SpotChecks:
    """Decides when to buy a spot check.

    Without them, a source that is never asked would never be judged. They come mostly early, and
    each source has an equal part of the money for them.
    """

    def __init__(self, workforce: Workforce, tasks: int) -> None:
        self._workforce, self._tasks = workforce, tasks
        self._made: Counter[AnswerSource] = Counter()
        self._done, self._spent, self._guaranteed = 0, 0.0, 0.0

    def expect(self, error_chance: float) -> None:
        """Plan enough checks, whatever the bill, to reveal an error rate well above this one."""
        self._guaranteed = min(
            max(_FIRST_CHECKS, _MISTAKES_SEEN / max(error_chance, 1e-12)), self._tasks / 20
        )

    def due(self, purchases: TaskPurchases, max_price: float) -> AnswerSource | None:
        """Whom to ask for a spot check on a task that is otherwise settled, if anybody."""
        if not purchases.is_counted:
            self._done, self._spent = self._done + 1, self._spent + purchases.spent
            purchases.is_counted = True
        workforce, done = self._workforce, self._done
        bill = self._spent / done * max(math.sqrt(done * self._tasks), done)
        money = _CHECK_SHARE * bill / len(workforce.sources)
        max_checks = _CHECKS_PER_ROOT * math.sqrt(done)
        # Where two differ, a third tells which of them to doubt.
        wanted = MIN_ANSWERS if len(purchases.labels) > 1 or not workforce.models else 1
        for source in workforce.available(purchases.answers, purchases.exhausted):
            made = self._made[source] + 1
            is_guaranteed = source is workforce.cheapest_person and made <= self._guaranteed
            is_affordable = made * source.price <= money and made <= max_checks
            is_suitable = purchases.answers[source] < wanted and source.price <= max_price
            if (is_guaranteed or is_affordable) and is_suitable:
                self._made[source] += 1
                return source
        return None
