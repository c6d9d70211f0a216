"""A stress test from start to end: the grid of attacks, then the search, then the defences."""

import os
from collections.abc import Callable, Mapping, Sequence

import attrs

from crowdsim.common.errors import InputError, unknown
from crowdsim.common.files import StrPath
from crowdsim.common.parameters import Bounds
from crowdsim.common.statistics import known_mean
from crowdsim.experiments.metrics.run_record import RunRecord
from crowdsim.experiments.metrics.summary import summarise
from crowdsim.experiments.results.file_names import worst_name
from crowdsim.experiments.results.store import Store
from crowdsim.experiments.runner import Progress, run_plan
from crowdsim.experiments.runs.executors import Executor
from crowdsim.experiments.runs.plan import Plan, RunPlanner
from crowdsim.experiments.runs.run import Cell
from crowdsim.experiments.runs.scenario_plugins import plugin_file
from crowdsim.experiments.stress import attack_grid
from crowdsim.experiments.stress.breakdown_points import policy_verdicts
from crowdsim.experiments.stress.defence_selection import select_defences
from crowdsim.experiments.stress.findings import AIMS, StressRow, StressSummary
from crowdsim.experiments.stress.follow_up_runs import FollowUpRunner
from crowdsim.labels.dataset import UNKNOWN
from crowdsim.simulator.scenario.keys import Scenario
from crowdsim.simulator.scenario.loading import (
    ScenarioSource,
    errors_attributed_to,
    is_plugin_file,
    load_scenario,
)


@attrs.frozen(kw_only=True)
class StressTest:
    """A stress test whose options have been checked, and which is ready to run."""

    scenario: Scenario
    planner: RunPlanner
    #: The grid: the scenario clean, and under each attack at each share.
    plan: Plan
    attack_names: Sequence[str]
    shares: Sequence[float]
    max_error: float
    with_search: bool
    search_runs: int
    aim: str
    with_defences: bool

    def saved_attack_files(self) -> list[str]:
        """The names of the scenario files in which the search will save its worst attacks."""
        if not self.with_search:
            return []
        policies = (
            requester.name for cell in self._clean_cells() for requester in cell.scenario.requesters
        )
        return [worst_name(number, name) for number, name in enumerate(policies)]

    async def run(
        self,
        executor: Executor,
        store: Store | None,
        progress: Progress | None,
        *,
        resume: bool,
        on_verdicts: Callable[[StressSummary], object],
    ) -> tuple[StressSummary, list[RunRecord]]:
        """Return the summary, and the records of the grid's runs.

        `on_verdicts` is given the summary so far, before the search and the defences are run.
        """
        records = await run_plan(self.plan, executor, store, progress)
        summary, rows = self._summarise_grid(records)
        findings = summary["stress"]
        on_verdicts({**summary, "stress": findings.copy()})
        if summary["failures"]:
            return summary, records
        runner = FollowUpRunner(self.planner, executor, store, progress, resume)
        if self.with_search:
            # Optuna is slow to import.
            from crowdsim.experiments.stress.attack_search import AttackSearch

            search = AttackSearch(runner, self.attack_names, self.shares[-1], self.aim)
            findings["search"] = await search.run(self._clean_cells(), rows, self.search_runs)
            findings["passed"] &= all(
                known_mean(tuned["error_rate"]) <= self.max_error for tuned in findings["search"]
            )
        if self.with_defences:
            findings["defences"] = await select_defences(
                runner, self.plan.cells, rows, self.max_error
            )
        return summary, records

    def _clean_cells(self) -> list[Cell]:
        return [cell for cell in self.plan.cells if cell.scenario.attack is None]

    def _summarise_grid(
        self, records: Sequence[RunRecord]
    ) -> tuple[StressSummary, list[StressRow]]:
        """The summary, and all of its rows in the plan's order."""
        plain = summarise(self.scenario.name, self.scenario.seed, records)
        rows = attack_grid.stress_rows(records)
        verdicts = policy_verdicts(rows, self.max_error)
        default_names = attack_grid.attack_names(self.planner, None)
        summary: StressSummary = {
            **plain,
            "results": [row for row in rows if row["speed"] != attack_grid.FAST_SPEED],
            "stress": {
                "max_error": self.max_error,
                "passed": all(policy["survives"] for policy in verdicts) and not plain["failures"],
                "policies": verdicts,
                "fast": [row for row in rows if row["speed"] == attack_grid.FAST_SPEED],
                "replayed": self.scenario.trace is not None,
                "not_tried": [name for name in default_names if name not in self.attack_names],
                "search": [],
                "defences": [],
            },
        }
        return summary, rows


def plan_stress_test(
    source: ScenarioSource,
    values: Mapping[str, object],
    *,
    share: float | Sequence[float],
    attack: StrPath | Sequence[StrPath] | None,
    max_error: float | None,
    search: bool,
    search_runs: int,
    aim: str,
    defences: bool,
) -> StressTest:
    """Check the options, which `crowdsim.stress` describes, and plan the grid of attacks.

    `values` replace the scenario's own, by path.
    """
    if aim not in AIMS:
        raise InputError(f"--aim: {unknown('aim', aim, AIMS)}")
    if aim != "error" and not search:
        raise InputError("--aim says what the search is after; pass --search too")
    Bounds(0, 1).check("--max-error", max_error)
    Bounds(2, 10_000).check("--search-runs", search_runs)
    shares = attack_grid.checked_shares(share)
    scenario = load_scenario(source, set=values)
    named = _names_and_files(attack)
    files = [name for name in named if is_plugin_file(name) and name not in scenario.plugins]
    plugins = [*scenario.plugins, *(plugin_file(file).path for file in files)]
    scenario = attrs.evolve(scenario, plugins=plugins)
    with errors_attributed_to(source):
        planner = RunPlanner(scenario)
        names = attack_grid.attack_names(planner, named)
        attacks = attack_grid.default_attacks(planner, names, shares)
        plan = planner.plan(attack_grid.attacked_cells(planner, [None, *attacks]))
    if any(cell.data is not None and (cell.data.truth == UNKNOWN).all() for cell in plan.cells):
        raise InputError(
            'a stress test measures error; give [trace] a truth, or truth = "majority"'
        )
    limits = (max_error, scenario.target_error, attack_grid.DEFAULT_MAX_ERROR)
    return StressTest(
        scenario=scenario,
        planner=planner,
        plan=plan,
        attack_names=names,
        shares=shares,
        max_error=next(limit for limit in limits if limit is not None),
        with_search=search,
        search_runs=search_runs,
        aim=aim,
        with_defences=defences,
    )


def _names_and_files(attack: StrPath | Sequence[StrPath] | None) -> list[str]:
    """The `attack` option as a list of behaviors' names and absolute paths of Python files."""
    given = [attack] if isinstance(attack, str | os.PathLike) else list(attack or ())
    if not all(isinstance(name, str | os.PathLike) for name in given):
        raise InputError(
            "attack takes names or Python files; name a class in the scenario's plugins"
        )
    return [os.path.abspath(name) if is_plugin_file(name) else name for name in map(str, given)]
