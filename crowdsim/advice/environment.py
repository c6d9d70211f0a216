"""One world in which policies can be run, and smaller or altered copies of it."""

from collections.abc import Sequence

import attrs

from crowdsim.advice.candidate_policy import CandidatePolicy
from crowdsim.common.json_types import Document
from crowdsim.common.system.event_loops import run_trio
from crowdsim.experiments.metrics.run_record import RunRecord
from crowdsim.experiments.metrics.series import Series, series_of
from crowdsim.experiments.runner import Progress, run_plan, unless_failed
from crowdsim.experiments.runs.executors import Executor
from crowdsim.experiments.runs.plan import Plan, RunPlanner
from crowdsim.labels.dataset import Dataset
from crowdsim.simulator.scenario.loading import load_scenario

#: This many synthetic tasks are enough to stand for a larger job.
_ENOUGH_TASKS = 1000
#: A miniature is a smaller copy of a world. It has this share of the tasks and of the people, or
#: more to keep the two minimums below. If it would need over half, the whole world is used.
_MINIATURE, _LEAST_TASKS, _LEAST_PEOPLE, _WORTH_SHRINKING = 0.2, 150, 30, 0.5


@attrs.frozen
class Environment:
    """A synthetic world or a replay, together with the means to run policies in it."""

    #: A scenario as its TOML document would be. Any requesters in it are ignored.
    world: Document
    executor: Executor
    progress: Progress | None
    #: The answers to replay, or None if the world is synthetic.
    data: Dataset | None = None

    @property
    def is_replay(self) -> bool:
        return self.data is not None

    @property
    def tasks(self) -> int:
        """The number of tasks to label, which leaves out the gold."""
        if self.data is None:
            return int(self.world["tasks"]["count"])
        return len(self.data.truth) - int(self.world["trace"].get("gold", 0))

    @property
    def has_gold(self) -> bool:
        return bool(self.world[self._task_table].get("gold"))

    @property
    def rounds(self) -> int | None:
        """The most batches, if the job goes out in batches."""
        rounds: int | None = self.world.get("market", {}).get("rounds")
        return rounds

    @property
    def fee(self) -> float:
        fee: float = self.world.get("market", {}).get("fee", 0.0)
        return fee

    @property
    def is_stream(self) -> bool:
        return bool(self.world.get("arrivals"))

    @property
    def depends_on_clock(self) -> bool:
        """Whether tasks arrive over time, or workers keep hours.

        Then a job twice as large need not take twice as long: it may meet a night or a burst.
        """
        groups, keys = self.world.get("workers", ()), ("hours", "days", "daily_capacity")
        return self.is_stream or any(group.get(key) for group in groups for key in keys)

    def with_few_tasks(self, most: int = _ENOUGH_TASKS) -> "Environment":
        """With at most so many tasks, where they are synthetic and a few can stand for many."""
        if self.is_replay or self.tasks <= most or self.depends_on_clock:
            return self
        return self._with("tasks", count=most)

    def miniature(self) -> "Environment":
        """With fewer tasks and fewer people alike, so that each person does as much as before."""
        if self.is_replay or self.depends_on_clock:
            return self
        groups = self.world["workers"]
        people = sum(group.get("count", 1) for group in groups if not group.get("model"))
        part = max(_MINIATURE, _LEAST_TASKS / self.tasks, _LEAST_PEOPLE / max(people, 1))
        if part > _WORTH_SHRINKING:
            return self
        fewer = [group if group.get("model") else _shrunk(group, part) for group in groups]
        smaller = self._with("tasks", count=round(part * self.tasks))
        return attrs.evolve(smaller, world={**smaller.world, "workers": fewer})

    def with_gold(self, gold: int) -> "Environment":
        return self._with(self._task_table, gold=gold)

    def in_rounds(self, rounds: int) -> "Environment":
        return self._with("market", rounds=rounds)

    @property
    def _task_table(self) -> str:
        return "trace" if self.is_replay else "tasks"

    def _with(self, table: str, **keys: object) -> "Environment":
        return attrs.evolve(
            self, world={**self.world, table: {**self.world.get(table, {}), **keys}}
        )

    def planner(self, policies: Sequence[CandidatePolicy], **scenario_keys: object) -> RunPlanner:
        """A planner with a requester for each policy, named by the policy's place in the list."""
        named = [{**policy, "name": str(number)} for number, policy in enumerate(policies)]
        scenario = {**self.world, "requesters": named, "log": False, **scenario_keys}
        return RunPlanner(load_scenario(scenario), self.data)

    def measure(self, policies: Sequence[CandidatePolicy], **scenario_keys: object) -> list[Series]:
        """Run the policies, and return each one's results. A run that fails raises its error."""
        planner = self.planner(policies, **scenario_keys)
        return series_of(unless_failed(self.run(planner.plan(planner.cells(planner.scenario)))))

    def run(self, plan: Plan) -> list[RunRecord]:
        return run_trio(lambda: run_plan(plan, self.executor, None, self.progress))


def _shrunk(group: Document, part: float) -> Document:
    """A group of workers with this part of its members, and at least one if it had any."""
    count = group.get("count", 1)
    return {**group, "count": max(round(count * part), min(count, 1))}
