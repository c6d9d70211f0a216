"""Measuring policies for one goal, a few runs at a time, and remembering what was measured."""

import math
import warnings
from collections import defaultdict
from collections.abc import Sequence

import attrs

from crowdsim.advice.goal import Candidate, Goal, Tried
from crowdsim.advice.pilot import Bench
from crowdsim.common import limits
from crowdsim.common.seeds import Seeds
from crowdsim.experiments.metrics.series import series_of
from crowdsim.simulator.market.end_of_run import HORIZON

#: `recommend` may raise the pay up to this many times, and then allows as much more money.
HIGHEST_RAISE = 10.0


@attrs.frozen
class Contest:
    """Each stage has seeds of its own, which all policies share."""

    bench: Bench
    goal: Goal
    seed: int
    #: The size of the real job.
    tasks: int
    #: Even with no budget the job may cost no more, which stops a policy that would go on for ever.
    allowance: float
    #: By stage and policy; None for one that failed.
    _known: dict[tuple[str, str], Tried | None] = attrs.field(factory=dict)

    @property
    def scale(self) -> float:
        """How many times larger the real job is than the bench."""
        return self.tasks / self.bench.tasks

    def on(self, bench: Bench) -> "Contest":
        return self if bench is self.bench else attrs.evolve(self, bench=bench, known={})

    def _budget(self, policy: Candidate) -> float:
        allowance = self.allowance * (HIGHEST_RAISE if "pay" in policy else 1)
        return min(allowance, self.goal.budget or math.inf)

    def limited(self, policy: Candidate) -> Candidate:
        return {**policy, "budget": min(self._budget(policy) / self.scale, limits.MONEY)}

    def is_unaffordable(self, tried: Tried) -> bool:
        """It was stopped for its cost, by anything but the budget that the user gave."""
        is_users = self._budget(tried.policy) == self.goal.budget
        return tried.stopped_at is not None or (tried.ran_out_of_money and not is_users)

    def has_run(self, stage: str, policy: Candidate, ceiling: float = math.inf) -> bool:
        """Not if it was stopped before it had reached this ceiling."""
        if (stage, repr(policy)) not in self._known:
            return False
        tried = self.result(stage, policy)
        if tried is None or tried.stopped_at is None:
            return True
        return max(tried.stopped_at, tried.cost) >= ceiling

    def result(self, stage: str, policy: Candidate) -> Tried | None:
        return self._known.get((stage, repr(policy)))

    def measure(
        self, stage: str, entrants: Sequence[Candidate], runs: int, ceiling: float = math.inf
    ) -> list[Tried]:
        """Bring each up to so many runs. A run is stopped once the job costs over `ceiling`."""
        by_runs_done: defaultdict[int, list[Candidate]] = defaultdict(list)
        for policy in {repr(one): one for one in entrants}.values():
            if not self.has_run(stage, policy, ceiling):
                by_runs_done[0].append(policy)
            elif (tried := self.result(stage, policy)) and tried.runs < runs:
                by_runs_done[tried.runs].append(policy)
        for done, policies in by_runs_done.items():
            self._run(stage, policies, range(done, runs), ceiling)
        return list(filter(None, (self.result(stage, one) for one in entrants)))

    def _run(self, stage: str, policies: Sequence[Candidate], runs: range, ceiling: float) -> None:
        seed = Seeds(self.seed, 0).number("recommend", stage) % 2**31
        capped = list(map(self.limited, policies))
        planner = self.bench.planner(capped, seed=seed, replications=runs.stop)
        most = ceiling / self.scale
        cells = [attrs.evolve(cell, ceiling=most) for cell in planner.cells(planner.scenario)]
        records = self.bench.run(attrs.evolve(planner.plan(cells), first=runs.start))
        # One broken plugin must not stand between the user and the other strategies.
        failures = {
            record["requesters"][0]: record["error"] for record in records if "error" in record
        }
        for number, error in failures.items():
            warnings.warn(f"a setting is left out: {error}", stacklevel=2)
            self._known[stage, repr(policies[int(number)])] = None
        for series in (one for one in series_of(records) if one.requester not in failures):
            policy = policies[int(series.requester)]
            if runs.start and (earlier := self.result(stage, policy)):
                series.by_replication = earlier.series.by_replication | series.by_replication
            was_stopped = any(
                run["ended"] == HORIZON.reason and run["metrics"]["cost"] > most
                for run in series.by_replication.values()
            )
            tried = Tried(policy, series, self.scale, ceiling if was_stopped else None)
            self._known[stage, repr(policy)] = tried
