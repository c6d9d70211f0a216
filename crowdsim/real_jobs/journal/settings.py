"""A job's settings: its policy, its labels, its prices and its limits."""

import math
from collections.abc import Sequence

import attrs

from crowdsim.common.seeds import Seeds
from crowdsim.plugin_api.requester_state.job_spec import JobSpec
from crowdsim.plugin_api.requester_state.worker_state import Profile
from crowdsim.real_jobs.journal.stored_plugins import StoredPlugin
from crowdsim.simulator.rounds.batch_planner import RoundRules
from crowdsim.simulator.scenario.keys import DEFAULT_TYPE
from crowdsim.simulator.scenario.policy_file import Policy, PolicyFile

#: The size of a crowd of people, where the policy does not give it.
_DEFAULT_CROWD_SIZE = 100


@attrs.frozen(kw_only=True)
class JobSettings:
    """What `job start` and `job change` set. The journal stores each field under its name."""

    seed: int
    #: The items' own columns, and the one of them that names a task.
    columns: list[str]
    id: str
    #: The stored name of `policy_file`.
    terms: PolicyFile
    plugins: list[StoredPlugin]
    #: Whether cells that look like formulas are written as they are.
    verbatim: bool = False
    #: The job's only crowd before more were added. It still gets the rows that name no crowd.
    first_crowd: str | None = None

    @property
    def policy_file(self) -> PolicyFile:
        """The policy file, with the user's flags applied."""
        return self.terms

    @property
    def policy(self) -> Policy:
        return self.terms.policy

    @property
    def options(self) -> list[str]:
        return self.terms.options

    @property
    def id_position(self) -> int:
        """The position of the ids among the items' columns."""
        return self.columns.index(self.id)

    @property
    def seeds(self) -> Seeds:
        return Seeds(self.seed, 0)

    @property
    def has_unnamed_crowd(self) -> bool:
        """Whether some workers are in no crowd, as in a job that began with one price."""
        return self.policy_file.price is not None or not self.policy_file.prices

    @property
    def cheapest_price(self) -> float:
        return min(self.round_rules().prices.values())

    def with_policy_file(self, policy_file: PolicyFile) -> "JobSettings":
        return attrs.evolve(self, terms=policy_file)

    def with_limits(self, budget: float | None = None, rounds: int | None = None) -> "JobSettings":
        """The settings with these limits. One that is not given stays as it is."""
        policy = attrs.evolve(self.policy, budget=budget or self.policy.budget)
        return self.with_policy_file(
            attrs.evolve(self.policy_file, policy=policy, rounds=rounds or self.policy_file.rounds)
        )

    def forecast_cost(self, tasks: int) -> float | None:
        """The forecast cost of so many tasks; None if there is none, or the budget is below it."""
        if (forecast := self.policy_file.forecast) is None:
            return None
        cost = forecast.cost * tasks / forecast.tasks
        return cost if (self.policy.budget or cost) >= 0.95 * cost else None

    def price(self, crowd: str | None) -> float:
        """What an answer costs, fee included. With no price at all, money is counted in answers."""
        policy_file = self.policy_file
        if crowd is not None:
            return round(policy_file.prices[crowd] * (1 + policy_file.fee), 6)
        if not self.has_unnamed_crowd:  # So it is not known which crowd answers.
            crowds = [self.first_crowd] if self.first_crowd else policy_file.prices
            return max(map(self.price, crowds))
        return 1.0 if policy_file.price is None else policy_file.price

    def profile(self, crowd: str | None) -> Profile:
        """What a strategy is told about a worker of this crowd."""
        return Profile(self.price(crowd), crowd, None, None)

    def round_rules(self, *, is_live: bool = False) -> RoundRules:
        """The prices, crowd sizes and limits that the batch planner works with."""
        policy_file = self.policy_file
        prices: dict[str | None, float] = {crowd: self.price(crowd) for crowd in policy_file.prices}
        sizes: dict[str | None, int] = {}
        for crowd in policy_file.prices:
            is_model = crowd in policy_file.models
            sizes[crowd] = 1 if is_model else policy_file.sizes.get(crowd, _DEFAULT_CROWD_SIZE)
        sizes[None] = _DEFAULT_CROWD_SIZE if self.has_unnamed_crowd else 0
        prices[None] = self.price(None)
        rounds = math.inf if is_live else policy_file.rounds or math.inf
        return RoundRules(
            prices=prices, sizes=sizes, rounds=rounds, admission=self.policy.admission
        )

    def job_spec(self, tasks: int, gold: Sequence[int]) -> JobSpec:
        """What a strategy is told about the job. `gold` has the number of each true label."""
        costs = self.policy_file.mistake_costs
        return JobSpec(
            tasks=tasks,
            gold=dict(enumerate(gold, tasks)),
            options=tuple(self.options),
            type_names=(DEFAULT_TYPE,),
            types=[0] * (tasks + len(gold)),
            tie_seed=self.seeds.number("ties") % 2**29,
            budget=self.policy.budget,
            models=tuple(self.policy_file.models),
            mistake_costs=None if costs is None else tuple(map(tuple, costs)),
        )
