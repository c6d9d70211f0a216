"""The settings with which a requester enters a market."""

from collections.abc import Callable, Mapping

import attrs

from crowdsim.plugin_api.admission_rules import Admission
from crowdsim.plugin_api.strategy import Strategy
from crowdsim.simulator.scenario.keys import price_at
from crowdsim.simulator.world.hidden_facts import WorkerFacts


@attrs.frozen(kw_only=True)
class RequesterSetup:
    """One of a scenario's requesters, with its strategy found and ready to build."""

    name: str
    strategy_name: str
    #: Builds a fresh instance of the strategy.
    build: Callable[[], Strategy]
    budget: float | None
    #: Whether every answer must be kept, for an aggregator to read after the run.
    keeps_answers: bool
    admission: Admission | None
    pay: float | Mapping[str, float] | None

    def pay_for(self, facts: WorkerFacts) -> float:
        """What this worker earns for one answer, which leaves out the platform's fee."""
        return price_at(self.pay, facts.price, facts.crowd, is_model=facts.is_model)
