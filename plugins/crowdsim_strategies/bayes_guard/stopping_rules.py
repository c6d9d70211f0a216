"""The two rules for whom to ask next about a task, and when to stop asking."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from crowdsim import Floats, Indices
from crowdsim_aggregators.probability import fast_normalise, fast_softmax
from crowdsim_strategies.bayes_guard.answer_sources import AnswerSource, Workforce
from crowdsim_strategies.bayes_guard.beliefs import Beliefs
from crowdsim_strategies.bayes_guard.spot_checks import SpotChecks
from crowdsim_strategies.bayes_guard.task_purchases import MIN_ANSWERS, TaskPurchases
from crowdsim_strategies.bayes_guard.value_of_information import (
    TINY,
    DecisionLoss,
    ValueOfInformation,
    price_of_a_mistake,
)

#: A decided task is reopened once its chance of error is this many times what was allowed, or once
#: asking would save this share of its expected loss.
_REOPEN_FACTOR, _REOPEN_SAVING = 2.0, 0.25


class ConfidenceRule:
    """Asks until the posterior is high enough. It suits one crowd, with all mistakes alike."""

    def __init__(self, beliefs: Beliefs, workforce: Workforce, confidence: float) -> None:
        self._beliefs, self._workforce, self._error_limit = beliefs, workforce, 1 - confidence
        self._confidence: float | None = confidence
        self._losses = 1 - np.eye(len(beliefs.class_shares))
        #: The highest chance of error that a task may be left with, if there is such a limit.
        self.max_error_chance: float | None = self._error_limit

    def refresh(self) -> None:
        """Catch up with the beliefs, after they have been refitted."""

    def decision_loss(self, prices: Floats) -> DecisionLoss:
        """The loss in money, given each crowd's price, or the highest if there are only models."""
        beliefs, losses = self._beliefs, self._losses
        if self._confidence is not None:
            accuracies = np.einsum("ctt->c", beliefs.crowd_confusions) / len(losses)
            losses = losses * price_of_a_mistake(self._confidence, accuracies, prices)
        return DecisionLoss(losses, beliefs.class_shares)

    def next_source(self, task: int, purchases: TaskPurchases) -> AnswerSource | None:
        """Whom to ask next about the task, or None if it needs no more answers."""
        is_sure = (
            self._beliefs.error_chance(task) <= self._error_limit
            and purchases.answers.total() >= MIN_ANSWERS
        )
        return None if is_sure else self._workforce.people[0]

    def spot_check(self, purchases: TaskPurchases, money: float) -> AnswerSource | None:
        """Whom to ask about a task that needs no more, only to learn about them."""
        return None

    def label_scores(self, task: int) -> list[float]:
        """A score for each label, of which the highest is the one to give."""
        return self._beliefs.scores(task)

    def urgency(self, tasks: Indices) -> Floats:
        """By task: how much it needs another answer."""
        return np.asarray(1 - self._beliefs.posteriors(tasks).max(axis=1))

    def should_reopen(self, tasks: Indices) -> NDArray[np.bool]:
        """By decided task: whether a refit has made it uncertain enough to ask about again."""
        return self.urgency(tasks) > _REOPEN_FACTOR * self._error_limit


class ValueOfInformationRule(ConfidenceRule):
    """Buys the answer that most lowers the expected cost to go, while any is worth its price."""

    def __init__(
        self, beliefs: Beliefs, workforce: Workforce, confidence: float | None, losses: Floats
    ) -> None:
        """With a `confidence`, only the proportions of `losses` count."""
        super().__init__(beliefs, workforce, confidence or 0.0)
        self._confidence, self._losses = confidence, losses
        self._value = ValueOfInformation(len(losses))
        self._spot_checks = SpotChecks(workforce, beliefs.first_gold)
        # With all mistakes alike, a task must reach the confidence whatever that costs.
        self._enforces_confidence = (
            confidence is not None and len(set(losses[losses > 0].tolist())) < 2
        )
        self.max_error_chance = self._error_limit if self._enforces_confidence else None
        self.refresh()

    def refresh(self) -> None:
        beliefs, people = self._beliefs, self._workforce.people
        prices = np.array([source.price for source in people])
        highest_price = np.array([max(source.price for source in self._workforce.sources)])
        loss = self.decision_loss(prices if people else highest_price)
        self._spot_checks.expect(
            self._error_limit if self._confidence else _tolerable_error_chance(loss.losses, prices)
        )
        self._value.solve(loss, beliefs.crowd_confusions[: len(people)], prices)
        #: Until the next refit, tasks of which the same is known get the same treatment.
        self._choices: dict[object, AnswerSource | None] = {}
        self._label_scores: dict[bytes, list[float]] = {}

    def next_source(self, task: int, purchases: TaskPurchases) -> AnswerSource | None:
        available = tuple(self._workforce.available(purchases.answers, purchases.exhausted))
        key = (available, self._beliefs.cache_key(task))
        if key not in self._choices:
            self._choices[key] = (
                self._choose(task, available, is_unanswered=not purchases.answers)
                if available
                else None
            )
        return self._choices[key]

    def _choose(
        self, task: int, available: Sequence[AnswerSource], *, is_unanswered: bool
    ) -> AnswerSource | None:
        """The best model if one is worth its price, and else the best crowd of people."""
        posterior, value = fast_softmax(np.array(self._beliefs.scores(task))), self._value
        models = [source for source in available if source.is_model]
        people = [source for source in available if not source.is_model]
        gains: dict[AnswerSource, float] = {}
        if models:
            joint = self._beliefs.predict_answers(task, [source.number for source in models])
            after = self._expected_cost(joint)
            gains = dict(zip(models, (value.cost_to_go(posterior) - after).tolist(), strict=True))
            best = max(models, key=lambda source: gains[source] / max(source.price, TINY))
            if gains[best] > best.price:
                return best
        if people:
            confusions = self._beliefs.crowd_confusions[[source.number for source in people]]
            after = self._expected_cost(confusions.transpose(0, 2, 1) * posterior)
            gains |= dict(zip(people, (value.risk(posterior) - after).tolist(), strict=True))
            best = max(people, key=lambda source: gains[source] - source.price)
            if gains[best] > best.price:
                return best
        if is_unanswered or (self._enforces_confidence and 1 - posterior.max() > self._error_limit):
            return max(available, key=lambda source: gains[source] - source.price)
        return None

    def _expected_cost(self, joint: Floats) -> Floats:
        """By source: the cost to go after its answer, from the chances of answer and truth."""
        chances = joint.sum(axis=-1)
        after = self._value.cost_to_go(fast_normalise(joint + TINY))
        return np.asarray((chances * after).sum(axis=-1) / chances.sum(axis=-1))

    def spot_check(self, purchases: TaskPurchases, money: float) -> AnswerSource | None:
        return self._spot_checks.due(purchases, money)

    def label_scores(self, task: int) -> list[float]:
        if (key := self._beliefs.cache_key(task)) not in self._label_scores:
            posterior = fast_softmax(np.array(self._beliefs.scores(task)))
            self._label_scores[key] = (-posterior @ self._losses).tolist()
        return self._label_scores[key]

    def urgency(self, tasks: Indices) -> Floats:
        return self._value.risk(self._beliefs.posteriors(tasks))

    def should_reopen(self, tasks: Indices) -> NDArray[np.bool]:
        posteriors, value = self._beliefs.posteriors(tasks), self._value
        risk = value.risk(posteriors)
        is_worth_asking = value.cost_to_go(posteriors) < (1 - _REOPEN_SAVING) * risk
        is_doubtful = 1 - posteriors.max(axis=1) > _REOPEN_FACTOR * self._error_limit
        return np.asarray(is_worth_asking | (self._enforces_confidence & is_doubtful))


def _tolerable_error_chance(losses: Floats, prices: Floats) -> float:
    """Roughly the chance of error below which a person's answer is not worth its price."""
    return float(2 * prices.min(initial=losses.max()) / max(losses.max(), TINY))
