"""Whom to ask next about a task, if anybody: by a threshold, or by worth against price."""

import math
from collections import Counter
from collections.abc import Sequence

import attrs
import numpy as np
from numpy.typing import NDArray

from crowdsim import Floats, Indices
from crowdsim_aggregators.pooling import normalised
from crowdsim_strategies.bayes_guard.model import Model
from crowdsim_strategies.bayes_guard.window import softmax
from crowdsim_strategies.bayes_guard.workforce import Source, Workforce
from crowdsim_strategies.bayes_guard.worth import Worth, price_of_a_mistake

LEAST_ANSWERS = 2
#: A decided task is reopened once its doubt is this many times what was allowed, or once asking
#: would save this share of its expected loss.
_REOPEN_AT, _WORTH_REOPENING = 2.0, 0.25
#: Checks may add this share to the bill, and number so many for each root of the tasks done.
_CHECK_SHARE, _CHECKS_A_ROOT = 0.06, 8
_FIRST_CHECKS, _MISTAKES_SEEN = 20, 4
_TINY = 1e-12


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


class Threshold:
    """One crowd, and mistakes all alike: ask until the posterior is high enough."""

    def __init__(self, model: Model, workforce: Workforce, confidence: float) -> None:
        self._model, self._workforce, self._limit = model, workforce, 1 - confidence

    def refresh(self) -> None:
        """The model has been refitted."""

    def next_source(self, task: int, dealings: Dealings) -> Source | None:
        is_sure = (
            self._model.doubt(task) <= self._limit and dealings.answers.total() >= LEAST_ANSWERS
        )
        return None if is_sure else self._workforce.people[0]

    def check(self, dealings: Dealings, money: float) -> Source | None:
        """Whom to ask about a task that needs no more, only to learn about them."""
        return None

    def merits(self, task: int) -> list[float]:
        """By label; the highest is the best."""
        return self._model.scores(task)

    def urgency(self, tasks: Indices) -> Floats:
        return np.asarray(1 - self._model.beliefs(tasks).max(axis=1))

    def is_shaken(self, tasks: Indices) -> NDArray[np.bool]:
        return self.urgency(tasks) > _REOPEN_AT * self._limit


class ValueForMoney(Threshold):
    """Buy the answer that lowers the cost to come by most, while any is worth its price."""

    def __init__(
        self, model: Model, workforce: Workforce, confidence: float | None, losses: Floats
    ) -> None:
        """With a `confidence`, only the proportions of `losses` count."""
        super().__init__(model, workforce, confidence or 0.0)
        self._confidence, self._losses = confidence, losses
        self._worth, self._checks = Worth(len(losses)), Checks(workforce, model.first_gold)
        self._has_floor = confidence is not None and len(set(losses[losses > 0].tolist())) < 2
        self.refresh()

    def refresh(self) -> None:
        model, people = self._model, self._workforce.people
        prices = np.array([source.price for source in people])
        losses, confusions = self._losses, model.crowds[: len(people)]
        if self._confidence is not None:
            accuracies = np.einsum("ctt->c", model.crowds) / len(losses)
            dearest = np.array([max(source.price for source in self._workforce.sources)])
            scale = price_of_a_mistake(self._confidence, accuracies, prices if people else dearest)
            losses = losses * scale
        self._checks.expect(self._limit if self._confidence else _doubt_allowed(losses, prices))
        self._worth.solve(losses, model.class_shares, confusions, prices)
        #: Until the next refit, tasks of which the same is known get the same treatment.
        self._choices: dict[object, Source | None] = {}
        self._merits: dict[bytes, list[float]] = {}

    def next_source(self, task: int, dealings: Dealings) -> Source | None:
        able = tuple(self._workforce.able(dealings.answers, dealings.closed))
        key = (able, self._model.signature(task))
        if key not in self._choices:
            self._choices[key] = (
                self._choose(task, able, is_blank=not dealings.answers) if able else None
            )
        return self._choices[key]

    def _choose(self, task: int, able: Sequence[Source], *, is_blank: bool) -> Source | None:
        belief, worth = softmax(np.array(self._model.scores(task))), self._worth
        models = [source for source in able if source.is_model]
        people = [source for source in able if not source.is_model]
        gains: dict[Source, float] = {}
        if models:
            joint = self._model.forecast(task, [source.number for source in models])
            after = self._expected(joint)
            gains = dict(zip(models, (worth.cost_to_go(belief) - after).tolist(), strict=True))
            best = max(models, key=lambda source: gains[source] / max(source.price, _TINY))
            if gains[best] > best.price:
                return best
        if people:
            confusions = self._model.crowds[[source.number for source in people]]
            after = self._expected(confusions.transpose(0, 2, 1) * belief)
            gains |= dict(zip(people, (worth.risk(belief) - after).tolist(), strict=True))
            best = max(people, key=lambda source: gains[source] - source.price)
            if gains[best] > best.price:
                return best
        if is_blank or (self._has_floor and 1 - belief.max() > self._limit):
            return max(able, key=lambda source: gains[source] - source.price)
        return None

    def _expected(self, joint: Floats) -> Floats:
        """By source: the cost to come after its answer, from the chances of answer and truth."""
        chances = joint.sum(axis=-1)
        after = self._worth.cost_to_go(normalised(joint + _TINY))
        return np.asarray((chances * after).sum(axis=-1) / chances.sum(axis=-1))

    def check(self, dealings: Dealings, money: float) -> Source | None:
        return self._checks.due(dealings, money)

    def merits(self, task: int) -> list[float]:
        if (key := self._model.signature(task)) not in self._merits:
            belief = softmax(np.array(self._model.scores(task)))
            self._merits[key] = (-belief @ self._losses).tolist()
        return self._merits[key]

    def urgency(self, tasks: Indices) -> Floats:
        return self._worth.risk(self._model.beliefs(tasks))

    def is_shaken(self, tasks: Indices) -> NDArray[np.bool]:
        beliefs = self._model.beliefs(tasks)
        is_worth = self._worth.cost_to_go(beliefs) < (1 - _WORTH_REOPENING) * self._worth.risk(
            beliefs
        )
        is_doubtful = 1 - beliefs.max(axis=1) > _REOPEN_AT * self._limit
        return np.asarray(is_worth | (self._has_floor & is_doubtful))


def _doubt_allowed(losses: Floats, prices: Floats) -> float:
    """Roughly: below this, a person's answer is not worth its price."""
    return float(2 * prices.min(initial=losses.max()) / max(losses.max(), _TINY))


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
        self._first = min(max(_FIRST_CHECKS, _MISTAKES_SEEN / max(doubt, _TINY)), self._tasks / 20)

    def due(self, dealings: Dealings, most: float) -> Source | None:
        if not dealings.is_counted:
            self._done, self._spent = self._done + 1, self._spent + dealings.spent
            dealings.is_counted = True
        workforce, done = self._workforce, self._done
        bill = self._spent / done * max(math.sqrt(done * self._tasks), done)
        money = _CHECK_SHARE * bill / len(workforce.sources)
        # Where two differ, a third tells which of them to doubt.
        wanted = LEAST_ANSWERS if len(dealings.labels) > 1 or not workforce.models else 1
        for source in workforce.able(dealings.answers, dealings.closed):
            made = self._made[source] + 1
            is_first = source is workforce.cheapest_person and made <= self._first
            is_affordable = made * source.price <= money and made <= _CHECKS_A_ROOT * math.sqrt(
                done
            )
            is_apt = dealings.answers[source] < wanted and source.price <= most
            if (is_first or is_affordable) and is_apt:
                self._made[source] += 1
                return source
        return None
