"""What is fixed when a job starts: its policy, its labels and its prices."""

import math
from collections.abc import Sequence

import attrs

from crowdsim.common.seeds import Seeds
from crowdsim.plugin_api.requester_state.entries import JobSpec, Profile
from crowdsim.real_jobs.journal.stored_plugins import StoredPlugin
from crowdsim.simulator.rounds.batch_planner import RoundRules
from crowdsim.simulator.scenario.keys import DEFAULT_TYPE
from crowdsim.simulator.scenario.policy_file import PolicyFile

#: The size of a crowd of people, where the policy does not give it.
_MANY = 100


@attrs.frozen(kw_only=True)
class Settings:
    seed: int
    #: The items' own columns, and the one of them that names a task.
    columns: list[str]
    id: str
    #: The policy file, with the user's flags applied.
    terms: PolicyFile
    plugins: list[StoredPlugin]
    #: Cells that look like formulas are written as they are.
    verbatim: bool = False
    #: The job's only crowd before more were added. It still gets the rows that name no crowd.
    first_crowd: str | None = None

    def within(self, budget: float | None = None, rounds: int | None = None) -> "Settings":
        terms = self.terms
        policy = attrs.evolve(terms.policy, budget=budget or terms.policy.budget)
        return attrs.evolve(
            self, terms=attrs.evolve(terms, policy=policy, rounds=rounds or terms.rounds)
        )

    @property
    def seeds(self) -> Seeds:
        return Seeds(self.seed, 0)

    @property
    def has_unnamed_crowd(self) -> bool:
        """Whether some workers are in no crowd, as in a job that began with one price."""
        return self.terms.price is not None or not self.terms.prices

    def forecast_cost(self, tasks: int) -> float | None:
        """None if there is no forecast, or the budget is too low to run the job as forecast."""
        if (forecast := self.terms.forecast) is None:
            return None
        cost = forecast.cost * tasks / forecast.tasks
        return cost if (self.terms.policy.budget or cost) >= 0.95 * cost else None

    def price(self, crowd: str | None) -> float:
        """With the fee. With no price at all, money is counted in answers."""
        terms = self.terms
        if crowd is not None:
            return round(terms.prices[crowd] * (1 + terms.fee), 6)
        if not self.has_unnamed_crowd:  # So it is not known which crowd answers.
            return max(map(self.price, [self.first_crowd] if self.first_crowd else terms.prices))
        return 1.0 if terms.price is None else terms.price

    def profile(self, crowd: str | None) -> Profile:
        return Profile(self.price(crowd), crowd, None, None)

    def workforce(self, *, is_live: bool = False) -> RoundRules:
        terms = self.terms
        prices: dict[str | None, float] = {crowd: self.price(crowd) for crowd in terms.prices}
        sizes: dict[str | None, int] = {
            crowd: 1 if crowd in terms.models else terms.sizes.get(crowd, _MANY)
            for crowd in terms.prices
        }
        sizes[None] = _MANY if self.has_unnamed_crowd else 0
        prices[None] = self.price(None)
        rounds = math.inf if is_live else terms.rounds or math.inf
        return RoundRules(
            prices=prices, sizes=sizes, rounds=rounds, admission=terms.policy.admission
        )

    def job_spec(self, tasks: int, gold: Sequence[int]) -> JobSpec:
        costs = self.terms.mistake_costs
        return JobSpec(
            tasks=tasks,
            gold=dict(enumerate(gold, tasks)),
            options=tuple(self.terms.options),
            type_names=(DEFAULT_TYPE,),
            types=[0] * (tasks + len(gold)),
            tie_seed=self.seeds.number("ties") % 2**29,
            budget=self.terms.policy.budget,
            models=tuple(self.terms.models),
            mistake_costs=None if costs is None else tuple(map(tuple, costs)),
        )
