"""What has been bought for each task, and the least that a task needs."""

from collections import Counter

import attrs

from crowdsim_strategies.bayes_guard.answer_sources import AnswerSource

#: It takes two answers to a task to learn anything about its workers.
MIN_ANSWERS = 2


@attrs.define
class TaskPurchases:
    """What has been bought for one task."""

    spent: float = 0.0
    answers: Counter[AnswerSource] = attrs.field(factory=Counter)
    labels: set[int] = attrs.field(factory=set)
    #: Whether it has been settled once, and counted toward the bill that checks are a share of.
    is_counted: bool = False
    #: The sources that have nobody left to answer it.
    exhausted: set[AnswerSource] = attrs.field(factory=set)
