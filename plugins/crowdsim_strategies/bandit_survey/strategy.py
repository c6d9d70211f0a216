"""The bandit survey: a crowd selector, and the composite stopping rule of section 2."""

from typing import Literal

import attrs

from crowdsim import Answer, Desk, Miss, Strategy, param
from crowdsim_strategies.bandit_survey.selectors import (
    SELECTORS,
    CrowdName,
    RoundRobin,
    SelectorSettings,
    stops,
)
from crowdsim_strategies.shared.scalar_random import scalar_rng

_MIN_PRICE = 1e-9


@attrs.define
class BanditSurvey(Strategy):
    """Learn for each task which crowd answers it best (Abraham et al. 2013)."""

    selector: Literal[
        "round-robin", "ucb", "thompson", "explore-exploit-rollback", "uniform-mixtures"
    ] = "ucb"
    c: float = param(2.0, at_least=0, at_most=1000, search=(0.5, 0.75, 1.0, 1.25, 1.5, 2.0))
    total_crowd: bool = True
    each_crowd: bool | None = None
    horizon: int | None = param(None, at_least=1)
    low_confidence: float = param(0.5, at_least=0.001, at_most=1)

    _settings: SelectorSettings = attrs.field(init=False)
    _selectors: dict[int, RoundRobin] = attrs.field(init=False, factory=dict)
    _asked: dict[int, CrowdName] = attrs.field(init=False, factory=dict)

    def __attrs_post_init__(self) -> None:
        if self.each_crowd is None:
            self.each_crowd = self.selector != "uniform-mixtures" or not self.total_crowd
        if not (self.each_crowd or self.total_crowd or self.horizon):
            raise ValueError("nothing would stop a task: give each_crowd, total_crowd or horizon")

    def yardsticks(self) -> dict[str, dict[str, float | None]]:
        return {"fixed-crowds": {"c": self.c, "most": self.horizon}}

    def start(self, desk: Desk) -> None:
        prices: dict[CrowdName, float] = {
            crowd: max(price, _MIN_PRICE) for crowd, price in desk.crowds.items()
        }
        if not prices:
            desk.note("no group of workers sets `crowd`, so there are no crowds to choose between")
            prices[None] = 1.0
        low = self.low_confidence
        self._settings = SelectorSettings(
            prices, len(desk.options), scalar_rng(desk), low * self.c, 1 / low
        )
        for task in desk.arrived:
            self.task_arrived(desk, task)

    def task_arrived(self, desk: Desk, task: int) -> None:
        self._selectors[task] = SELECTORS[self.selector](self._settings)
        self._ask(desk, task)

    def _ask(self, desk: Desk, task: int) -> None:
        selector = self._selectors[task]
        self._asked[task] = crowd = selector.choose() if selector.tallies else None
        desk.ask(task, crowd=crowd)

    def answered(self, desk: Desk, answer: Answer) -> None:
        task, draw = answer.task, self._settings.rng.random
        selector, crowd, votes = self._selectors[task], self._asked[task], desk.votes(task)
        settled_counts = []
        if crowd in selector.tallies:
            selector.observe(crowd, answer.label)
            own = selector.tallies[crowd]
            # With one crowd the two stopping rules are the same, and must not get two draws.
            is_only_crowd = self.total_crowd and len(self._settings.prices) == 1
            lead = own.first - own.second
            if self.each_crowd and not is_only_crowd and stops(lead, own.total, self.c, draw()):
                settled_counts.append(own.counts)
        if self.total_crowd and stops(votes.lead, votes.total, self.c, draw()):
            settled_counts.append(votes.counts)
        if settled_counts or votes.total == self.horizon:
            desk.decide(
                task, votes.argmax(self._settings.rng.choice(settled_counts or [votes.counts]))
            )
            del self._selectors[task], self._asked[task]
        else:
            self._ask(desk, task)

    def missed(self, desk: Desk, miss: Miss) -> None:
        """The crowd has nobody left for this task."""
        self._selectors[miss.task].drop(miss.crowd)
        self._ask(desk, miss.task)
