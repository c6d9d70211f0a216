"""A worker's identity on the platform."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from crowdsim.plugin_api.requester_state.entries import Profile, WorkerState
from crowdsim.plugin_api.requester_state.ledger import UNITS, to_units, with_fee

if TYPE_CHECKING:
    from crowdsim.simulator.market.requester_agent import RequesterAgent
    from crowdsim.simulator.market.worker_agent import WorkerAgent


class Account:
    """A worker as the platform knows them. A whitewasher has several, one after another."""

    __slots__ = ("_pulls", "has_prospects", "name", "number", "worker", "worker_states")

    def __init__(self, worker: WorkerAgent, name: str, after: Account | None = None) -> None:
        market, facts = worker.market, worker.facts
        self.worker, self.name = worker, name
        #: What strategies call this account; dealt on first arrival.
        self.number: int | None = None
        #: False once every requester has passed it over.
        self.has_prospects = True
        self.worker_states = [
            (one, self._worker_state(one.pay_for(facts))) for one in market.requesters
        ]
        #: By requester: how much they are drawn to its pay, where the pay differs.
        self._pulls: list[float] = []
        if len(set(pays := [one.pay_for(facts) for one in market.requesters])) > 1:
            self._pulls = [facts.hourly(pay) / facts.wage_scale for pay in pays]
        for place, (requester, worker_state) in enumerate(self.worker_states):
            if after is not None and facts.recorded is not None:
                worker_state.seen = after.worker_states[place][
                    1
                ].seen  # A recorded answer can be given only once.
            requester.enrol(worker_state, self)
        if market.recorder:
            market.recorder.worker(name, facts, to_units(facts.price) / UNITS)

    def _worker_state(self, pay: float) -> WorkerState:
        facts, price = self.worker.facts, with_fee(to_units(pay), self.worker.market.rules.fee)
        profile = Profile(price / UNITS, facts.crowd, facts.reputation, facts.announced_capacity)
        return WorkerState(self.name, profile, price, facts.recorded)

    def turn_down_low_pay(self) -> None:
        facts = self.worker.facts
        for requester, worker_state in self.worker_states if facts.min_wage else ():
            if facts.hourly(requester.pay_for(facts)) < facts.min_wage * (1 - 1e-9):
                requester.referee.underpaid += 1
                requester.state.pass_over(worker_state)

    def in_random_order(self) -> Sequence[tuple[RequesterAgent, WorkerState]]:
        """With a pull, it is a logit choice: the order of the pulls plus Gumbel noise."""
        worker_states, rng = self.worker_states, self.worker.market.rng
        if not self._pulls:
            return (
                worker_states
                if len(worker_states) == 1
                else rng.sample(worker_states, len(worker_states))
            )
        keys = [math.log(rng.expovariate(1) + 1e-300) - pull for pull in self._pulls]
        return [
            worker_states[place]
            for place in sorted(range(len(worker_states)), key=keys.__getitem__)
        ]

    def reconsider(self) -> None:
        self.has_prospects = not all(
            worker_state.passed_over for _, worker_state in self.worker_states
        )

    def close(self) -> None:
        for requester, worker_state in self.worker_states:
            requester.state.dismiss(worker_state)
