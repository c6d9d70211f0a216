"""A worker's identity on the platform, and their choice among its requesters."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from crowdsim.plugin_api.requester_state.ledger import UNITS, to_units, with_fee
from crowdsim.plugin_api.requester_state.worker_state import Profile, WorkerState

if TYPE_CHECKING:
    from crowdsim.simulator.market.requester_agent import RequesterAgent
    from crowdsim.simulator.market.worker_agent import WorkerAgent


class Account:
    """A worker as the platform knows them. A whitewasher has several, one after another.

    Creating an account enrols it with every requester.
    """

    __slots__ = ("_utilities", "enrolments", "is_wanted", "name", "number", "worker")

    def __init__(self, worker: WorkerAgent, name: str, previous: Account | None = None) -> None:
        market, facts = worker.market, worker.facts
        self.worker, self.name = worker, name
        #: The number that strategies know this account by, from its first arrival on.
        self.number: int | None = None
        #: False once every requester has passed it over.
        self.is_wanted = True
        pays = [requester.setup.pay_for(facts) for requester in market.requesters]
        #: Each requester, with the state that it keeps of this account.
        self.enrolments = list(zip(market.requesters, map(self._new_state, pays), strict=True))
        #: How attractive each requester's pay is. Empty if they all pay the same.
        self._utilities: list[float] = []
        if len(set(pays)) > 1:
            self._utilities = [facts.hourly_wage(pay) / facts.wage_scale for pay in pays]
        for index, (requester, worker_state) in enumerate(self.enrolments):
            if previous is not None and facts.recorded is not None:
                _, previous_state = previous.enrolments[index]
                worker_state.seen = previous_state.seen  # A recorded answer is given only once.
            requester.enrol(worker_state, self)
        if market.recorder:
            market.recorder.worker(name, facts, to_units(facts.price) / UNITS)

    def _new_state(self, pay: float) -> WorkerState:
        facts, price = self.worker.facts, with_fee(to_units(pay), self.worker.market.rules.fee)
        profile = Profile(price / UNITS, facts.crowd, facts.reputation, facts.announced_capacity)
        return WorkerState(self.name, profile, price, facts.recorded)

    def turn_down_low_pay(self) -> None:
        """Refuse all work from the requesters who pay less than the worker's lowest wage."""
        facts = self.worker.facts
        if not facts.min_wage:
            return
        for requester, worker_state in self.enrolments:
            if facts.hourly_wage(requester.setup.pay_for(facts)) < facts.min_wage * (1 - 1e-9):
                requester.end_detector.underpaid += 1
                requester.state.pass_over(worker_state)

    def shuffled_enrolments(self) -> Sequence[tuple[RequesterAgent, WorkerState]]:
        """The requesters in the random order in which the worker tries them.

        If the pay differs, this is a logit choice: the order of the utilities plus Gumbel noise.
        """
        enrolments, rng = self.enrolments, self.worker.market.rng
        if not self._utilities:
            return enrolments if len(enrolments) == 1 else rng.sample(enrolments, len(enrolments))
        keys = [math.log(rng.expovariate(1) + 1e-300) - utility for utility in self._utilities]
        return [enrolments[index] for index in sorted(range(len(keys)), key=keys.__getitem__)]

    def on_passed_over(self) -> None:
        self.is_wanted = not all(worker_state.passed_over for _, worker_state in self.enrolments)

    def close(self) -> None:
        for requester, worker_state in self.enrolments:
            requester.state.dismiss(worker_state)
