"""Whom a request can be sent to: each model, and each crowd of people."""

import math
from collections.abc import Collection, Iterator, Mapping

import attrs

from crowdsim import Desk, Profile

#: Before any evidence, the cheapest people are this far from chance toward always right. Dearer
#: ones are assumed to fall short of that by less, as this power of their price.
_CHEAPEST_EDGE, _DEARER_IS_BETTER, _MOST_EDGE = 0.6, 0.75, 0.96
#: By the size of a crowd beside models: so few people are likely to be experts.
_HAND_PICKED = {1: 0.96, 2: 0.9, 3: 0.9}
_FAR_APART = 5.0


@attrs.define(eq=False)
class Source:
    #: None for anyone.
    crowd: str | None
    #: For anyone, the mean paid so far.
    price: float
    is_model: bool
    #: Its place among the models, or among the crowds of people.
    number: int


class Workforce:
    def __init__(self, desk: Desk) -> None:
        self._sizes = sizes = desk.crowd_sizes
        #: A request cannot be aimed at those in no crowd, so then nobody is told apart.
        self.is_divided = len(desk.crowds) > 1 and not sizes[None]
        self.models: list[Source] = []
        self.people: list[Source] = []
        for crowd, price in desk.crowds.items() if self.is_divided else ():
            kind = self.models if crowd in desk.models else self.people
            kind.append(Source(crowd, price, kind is self.models, len(kind)))
        if not self.is_divided:
            self.people.append(Source(None, 0.0, False, 0))
        self.sources = [*self.models, *self.people]
        self.cheapest_person = min(self.people, key=lambda one: one.price, default=None)
        self._by_crowd = {source.crowd: source for source in self.sources}
        self.peoples_answers, self._least_price, self._most_price = 0, math.inf, 0.0

    def record(self, profile: Profile) -> Source:
        """Count an answer from this worker, and say whose it is."""
        source = self.of(profile.crowd)
        self.peoples_answers += not source.is_model
        if not self.is_divided:
            source.price += (profile.price - source.price) / self.peoples_answers
            self._least_price = min(self._least_price, profile.price)
            self._most_price = max(self._most_price, profile.price)
        return source

    def caveat(self, *, has_gold: bool) -> str | None:
        people = sum(self._sizes[source.crowd] for source in self.people)
        if self.models and people < 2 and not has_gold:
            return (
                "with no gold and fewer than two people, nothing shows who is wrong when they "
                "disagree or all err; its confidence is partly assumed"
            )
        if self._most_price <= _FAR_APART * self._least_price:
            return None
        return "prices differ widely; give every group a `crowd`, so that it can choose whom to ask"

    def sizes(self) -> list[int]:
        """For each crowd of people."""
        everybody = sum(self._sizes.values())
        return [self._sizes[one.crowd] if self.is_divided else everybody for one in self.people]

    def of(self, crowd: str | None) -> Source:
        return self._by_crowd[crowd if self.is_divided else None]

    def able(self, answers: Mapping[Source, int], closed: Collection[Source]) -> Iterator[Source]:
        """Those who may have another answer to a task."""
        for source in self.sources:
            if source not in closed and not (source.is_model and answers.get(source)):
                yield source

    def assumed_edges(self) -> list[float]:
        """For each crowd of people, and for one at least."""
        least = max(min((source.price for source in self.people), default=0.0), 1e-9)
        edges = [
            max(
                1 - (1 - _CHEAPEST_EDGE) / max(source.price / least, 1) ** _DEARER_IS_BETTER,
                _HAND_PICKED.get(self._sizes[source.crowd], 0) if self.models else 0,
            )
            for source in self.people
        ]
        return [min(edge, _MOST_EDGE) for edge in edges] or [_CHEAPEST_EDGE]
