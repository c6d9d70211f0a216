"""Whom a request can be sent to: each model, and each crowd of people."""

import math
from collections.abc import Collection, Iterator, Mapping

import attrs

from crowdsim import Desk, Profile

#: The skill that is assumed of the cheapest people before any evidence, and the most of anybody.
_CHEAPEST_SKILL, _MAX_SKILL = 0.6, 0.96
#: More expensive people are assumed to fall short of a skill of 1 by less, as this power of price.
_PRICE_EXPONENT = 0.75
#: The skill assumed of a tiny crowd beside models, by its size. So few are likely to be experts.
_EXPERT_SKILL_BY_SIZE = {1: 0.96, 2: 0.9, 3: 0.9}
#: Prices that differ by more than this factor get a note, if it cannot choose between them.
_WIDE_PRICE_RATIO = 5.0


@attrs.define(eq=False)
class AnswerSource:
    """One model, or one crowd of people, that a request can be sent to."""

    #: None means any worker.
    crowd: str | None
    #: The price of an answer. For any worker, it is the mean that has been paid so far.
    price: float
    is_model: bool
    #: Its index among the models, or among the crowds of people.
    number: int


class Workforce:
    """All of a job's answer sources: the models, and the crowds of people."""

    def __init__(self, desk: Desk) -> None:
        self._sizes = sizes = desk.crowd_sizes
        #: A request cannot be sent only to those in no crowd, so then nobody is told apart.
        self.is_divided = len(desk.crowds) > 1 and not sizes[None]
        self.models: list[AnswerSource] = []
        self.people: list[AnswerSource] = []
        for crowd, price in desk.crowds.items() if self.is_divided else ():
            kind = self.models if crowd in desk.models else self.people
            kind.append(AnswerSource(crowd, price, kind is self.models, len(kind)))
        if not self.is_divided:
            self.people.append(AnswerSource(None, 0.0, False, 0))
        self.sources = [*self.models, *self.people]
        self.cheapest_person = min(self.people, key=lambda source: source.price, default=None)
        self._by_crowd = {source.crowd: source for source in self.sources}
        self.answers_by_people, self._min_price, self._max_price = 0, math.inf, 0.0

    def record(self, profile: Profile) -> AnswerSource:
        """Count an answer from this worker, and return the source that they belong to."""
        source = self.source_of(profile.crowd)
        self.answers_by_people += not source.is_model
        if not self.is_divided:
            source.price += (profile.price - source.price) / self.answers_by_people
            self._min_price = min(self._min_price, profile.price)
            self._max_price = max(self._max_price, profile.price)
        return source

    def caveat(self, *, has_gold: bool) -> str | None:
        """A note for the results, if this workforce limits what the strategy can do."""
        people = sum(self._sizes[source.crowd] for source in self.people)
        if self.models and people < 2 and not has_gold:
            return (
                "with no gold and fewer than two people, nothing shows who is wrong when they "
                "disagree or all err; its confidence is partly assumed"
            )
        if self._max_price <= _WIDE_PRICE_RATIO * self._min_price:
            return None
        return "prices differ widely; give every group a `crowd`, so that it can choose whom to ask"

    def sizes(self) -> list[int]:
        """The number of workers in each crowd of people."""
        everybody = sum(self._sizes.values())
        return [
            self._sizes[source.crowd] if self.is_divided else everybody for source in self.people
        ]

    def source_of(self, crowd: str | None) -> AnswerSource:
        return self._by_crowd[crowd if self.is_divided else None]

    def available(
        self, answers: Mapping[AnswerSource, int], exhausted: Collection[AnswerSource]
    ) -> Iterator[AnswerSource]:
        """The sources that may still answer a task, given its answers and who has nobody left."""
        for source in self.sources:
            if source not in exhausted and not (source.is_model and answers.get(source)):
                yield source

    def assumed_skills(self) -> list[float]:
        """The skill to assume of each crowd of people. There is one entry even with no people."""
        lowest_price = max(min((source.price for source in self.people), default=0.0), 1e-9)
        skills = [
            max(
                1 - (1 - _CHEAPEST_SKILL) / max(source.price / lowest_price, 1) ** _PRICE_EXPONENT,
                _EXPERT_SKILL_BY_SIZE.get(self._sizes[source.crowd], 0) if self.models else 0,
            )
            for source in self.people
        ]
        return [min(skill, _MAX_SKILL) for skill in skills] or [_CHEAPEST_SKILL]
