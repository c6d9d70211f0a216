"""Whom to ask next about a task, if anybody: by a threshold, or by worth against price."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from crowdsim import Floats, Indices
from crowdsim_aggregators.probability import fast_normalise, fast_softmax
from crowdsim_strategies.bayes_guard.answer_sources import Source, Workforce
from crowdsim_strategies.bayes_guard.beliefs import Model
from crowdsim_strategies.bayes_guard.value_of_information import Stakes, Worth, price_of_a_mistake
from crowdsim_strategies.bayes_guard.worker_checks import LEAST_ANSWERS, Checks, Dealings

#: A decided task is reopened once its doubt is this many times what was allowed, or once asking
#: would save this share of its expected loss.
_REOPEN_AT, _WORTH_REOPENING = 2.0, 0.25
_TINY = 1e-12


class Threshold:
    """One crowd, and mistakes all alike: ask until the posterior is high enough."""

    def __init__(self, model: Model, workforce: Workforce, confidence: float) -> None:
        self._model, self._workforce, self._limit = model, workforce, 1 - confidence
        self._confidence: float | None = confidence
        self._losses = 1 - np.eye(len(model.class_shares))
        #: The most doubt that a task may be left with, if there is such a bar.
        self.limit: float | None = self._limit

    def refresh(self) -> None:
        """The model has been refitted."""

    def stakes(self, prices: Floats) -> Stakes:
        """In money, given the price of each crowd of people, or of the dearest model if none."""
        model, losses = self._model, self._losses
        if self._confidence is not None:
            accuracies = np.einsum("ctt->c", model.crowds) / len(losses)
            losses = losses * price_of_a_mistake(self._confidence, accuracies, prices)
        return Stakes(losses, model.class_shares)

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
        self.limit = self._limit if self._has_floor else None
        self.refresh()

    def refresh(self) -> None:
        model, people = self._model, self._workforce.people
        prices = np.array([source.price for source in people])
        dearest = np.array([max(source.price for source in self._workforce.sources)])
        stakes = self.stakes(prices if people else dearest)
        self._checks.expect(
            self._limit if self._confidence else _doubt_allowed(stakes.losses, prices)
        )
        self._worth.solve(stakes, model.crowds[: len(people)], prices)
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
        belief, worth = fast_softmax(np.array(self._model.scores(task))), self._worth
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
        after = self._worth.cost_to_go(fast_normalise(joint + _TINY))
        return np.asarray((chances * after).sum(axis=-1) / chances.sum(axis=-1))

    def check(self, dealings: Dealings, money: float) -> Source | None:
        return self._checks.due(dealings, money)

    def merits(self, task: int) -> list[float]:
        if (key := self._model.signature(task)) not in self._merits:
            belief = fast_softmax(np.array(self._model.scores(task)))
            self._merits[key] = (-belief @ self._losses).tolist()
        return self._merits[key]

    def urgency(self, tasks: Indices) -> Floats:
        return self._worth.risk(self._model.beliefs(tasks))

    def is_shaken(self, tasks: Indices) -> NDArray[np.bool]:
        beliefs = self._model.beliefs(tasks)
        worth = self._worth
        is_worth = worth.cost_to_go(beliefs) < (1 - _WORTH_REOPENING) * worth.risk(beliefs)
        is_doubtful = 1 - beliefs.max(axis=1) > _REOPEN_AT * self._limit
        return np.asarray(is_worth | (self._has_floor & is_doubtful))


def _doubt_allowed(losses: Floats, prices: Floats) -> float:
    """Roughly: below this, a person's answer is not worth its price."""
    return float(2 * prices.min(initial=losses.max()) / max(losses.max(), _TINY))
