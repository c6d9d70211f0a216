"""Measuring policies for one goal, a few runs at a time, and remembering what was measured."""

import math
import warnings
from collections import defaultdict
from collections.abc import Sequence

import attrs

from crowdsim.advice.candidate_policy import CandidatePolicy
from crowdsim.advice.environment import Environment
from crowdsim.advice.goal import Goal
from crowdsim.advice.measured_policy import MeasuredPolicy
from crowdsim.common import limits
from crowdsim.common.seeds import Seeds
from crowdsim.common.statistics import defined
from crowdsim.experiments.metrics.series import series_of
from crowdsim.simulator.market.end_of_run import HORIZON

#: `recommend` may raise the pay up to this many times, and then allows as much more money.
HIGHEST_RAISE = 10.0


@attrs.frozen
class Evaluator:
    """Runs policies in one environment, and keeps their results so that no run is made twice.

    Results are kept by *stage*, which is a name for one set of seeds. All policies share a stage's
    seeds, so their results can be compared run by run.
    """

    environment: Environment
    goal: Goal
    seed: int
    #: The size of the full-size job.
    tasks: int
    #: Even with no budget the job may cost no more, which stops a policy that would go on for ever.
    spending_cap: float
    #: By stage and the policy's repr; None for a policy that failed.
    _results: dict[tuple[str, str], MeasuredPolicy | None] = attrs.field(factory=dict)

    @property
    def scale(self) -> float:
        """How many times larger the full-size job is than the simulated one."""
        return self.tasks / self.environment.tasks

    def for_environment(self, environment: Environment) -> "Evaluator":
        """An evaluator with the same goal and seeds. In another environment it has no results."""
        if environment is self.environment:
            return self
        return attrs.evolve(self, environment=environment, results={})

    def _budget(self, policy: CandidatePolicy) -> float:
        cap = self.spending_cap * (HIGHEST_RAISE if "pay" in policy else 1)
        return min(cap, self.goal.budget or math.inf)

    def with_budget(self, policy: CandidatePolicy) -> CandidatePolicy:
        """The policy, with the most that it may spend on the simulated job."""
        return {**policy, "budget": min(self._budget(policy) / self.scale, limits.MONEY)}

    def is_unaffordable(self, measured: MeasuredPolicy) -> bool:
        """Whether it was stopped for its cost, by anything but the budget that the user gave."""
        is_users_budget = self._budget(measured.policy) == self.goal.budget
        was_capped = measured.ran_out_of_money and not is_users_budget
        return measured.stopped_at is not None or was_capped

    def has_run(
        self, stage: str, policy: CandidatePolicy, spending_limit: float = math.inf
    ) -> bool:
        """Whether it has run or failed. A run stopped below `spending_limit` does not count."""
        if (stage, repr(policy)) not in self._results:
            return False
        measured = self.result(stage, policy)
        if measured is None or measured.stopped_at is None:
            return True
        return max(measured.stopped_at, measured.cost) >= spending_limit

    def result(self, stage: str, policy: CandidatePolicy) -> MeasuredPolicy | None:
        """What has been measured so far; None if the policy has not run, or failed."""
        return self._results.get((stage, repr(policy)))

    def measure(
        self,
        stage: str,
        policies: Sequence[CandidatePolicy],
        runs: int,
        spending_limit: float = math.inf,
    ) -> list[MeasuredPolicy]:
        """Bring each policy up to so many runs, and return the results of those that did not fail.

        A run is stopped once the full-size job would cost more than `spending_limit`.
        """
        by_runs_done: defaultdict[int, list[CandidatePolicy]] = defaultdict(list)
        for policy in {repr(policy): policy for policy in policies}.values():
            if not self.has_run(stage, policy, spending_limit):
                by_runs_done[0].append(policy)
            elif (measured := self.result(stage, policy)) and measured.runs < runs:
                by_runs_done[measured.runs].append(policy)
        for done, group in by_runs_done.items():
            self._run(stage, group, range(done, runs), spending_limit)
        return list(filter(None, (self.result(stage, policy) for policy in policies)))

    def _run(
        self, stage: str, policies: Sequence[CandidatePolicy], runs: range, spending_limit: float
    ) -> None:
        seed = Seeds(self.seed, 0).number("recommend", stage) % 2**31
        capped = list(map(self.with_budget, policies))
        planner = self.environment.planner(capped, seed=seed, replications=runs.stop)
        run_ceiling = spending_limit / self.scale
        cells = [
            attrs.evolve(cell, spending_limit=run_ceiling)
            for cell in planner.cells(planner.scenario)
        ]
        records = self.environment.run(attrs.evolve(planner.plan(cells), first=runs.start))
        # One broken plugin must not stand between the user and the other strategies.
        failures = {
            record["requesters"][0]: record["error"] for record in records if "error" in record
        }
        for number, error in failures.items():
            warnings.warn(f"a setting is left out: {error}", stacklevel=2)
            self._results[stage, repr(policies[int(number)])] = None
        for series in series_of(records):
            if series.requester in failures:
                continue
            policy = policies[int(series.requester)]
            if runs.start and (earlier := self.result(stage, policy)):
                series.by_replication = earlier.series.by_replication | series.by_replication
            was_stopped = any(
                run["ended"] == HORIZON.reason and defined(run["metrics"]["cost"]) > run_ceiling
                for run in series.by_replication.values()
            )
            measured = MeasuredPolicy(
                policy, series, self.scale, spending_limit if was_stopped else None
            )
            self._results[stage, repr(policy)] = measured
