"""`crowdsim.stress`."""

import functools
import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import attrs

from crowdsim.api.results import Results
from crowdsim.api.run import conclude, overrides
from crowdsim.common.errors import InputError, unknown
from crowdsim.common.files import StrPath
from crowdsim.common.parameters import Bounds
from crowdsim.common.system.event_loops import run_trio
from crowdsim.experiments.metrics.run_record import RunRecord
from crowdsim.experiments.metrics.summary import summarise
from crowdsim.experiments.results.file_names import SEARCH, worst_name
from crowdsim.experiments.results.store import Store
from crowdsim.experiments.runner import Progress, run_plan, run_step, session
from crowdsim.experiments.runs.plan import Plan, RunPlanner, plugin_file
from crowdsim.experiments.stress import attack_grid
from crowdsim.experiments.stress.defences import Defences
from crowdsim.labels.dataset import UNKNOWN
from crowdsim.simulator.scenario.loading import (
    ScenarioSource,
    is_plugin_file,
    load_scenario,
    naming,
)


def stress(
    scenario: ScenarioSource,
    *,
    share: float | Sequence[float] = (0.1, 0.3, 0.5),
    attack: StrPath | Sequence[StrPath] | None = None,
    max_error: float | None = None,
    search: bool = False,
    search_runs: int = 80,
    aim: str = "error",
    defences: bool = True,
    out: StrPath | None = None,
    seed: int | None = None,
    set: Mapping[str, object] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    log: bool = False,
    report: bool = True,
    resume: bool = False,
    overwrite: bool = False,
    progress: Progress | None = None,
    on_answer: Callable[[dict[str, Any]], object] | None = None,
) -> Results:
    """Run a scenario clean, and with each share of its accounts taken over by each attack.

    The summary's rows gain `attack` and `share`. Its `stress` holds the rows of the same attacks
    made ten times as fast, as `fast`, and each policy's verdict over both.
    The arguments not listed here are those of `run`.

    Args:
        share: The shares of the worker accounts to take over.
        attack: Behaviors by name, or Python files that define some. By default, every one that
            counts as an attack.
        max_error: The error past which a policy is broken. By default the scenario's
            `target_error`, or else 0.1.
        search: Also tune the attacks against each policy, at the largest share.
        search_runs: The most runs that the search may use for each policy.
        aim: What the search tries to raise: "error", "cost" or "delay".
        defences: Also try each admission rule under each policy, and name the one to turn on.
        on_answer: Called with the summary so far, before the search and the defences are run.
    """
    if aim not in attack_grid.AIMS:
        raise InputError(f"--aim: {unknown('aim', aim, attack_grid.AIMS)}")
    if aim != "error" and not search:
        raise InputError("--aim says what the search is after; pass --search too")
    Bounds(0, 1).check("--max-error", max_error)
    Bounds(2, 10_000).check("--search-runs", search_runs)
    shares = attack_grid.checked_shares(share)
    loaded = load_scenario(scenario, set=overrides(set, seed=seed, log=log))
    given = [attack] if isinstance(attack, str | os.PathLike) else list(attack or ())
    if not all(isinstance(name, str | os.PathLike) for name in given):
        raise InputError(
            "attack takes names or Python files; name a class in the scenario's plugins"
        )
    named = [os.path.abspath(x) if is_plugin_file(x) else x for x in map(str, given)]
    files = [name for name in named if is_plugin_file(name) and name not in loaded.plugins]
    loaded = attrs.evolve(loaded, plugins=[*loaded.plugins, *(plugin_file(x).path for x in files)])
    with naming(scenario):
        planner = RunPlanner(loaded)
        names = attack_grid.attack_names(planner, named)
        attacks = attack_grid.default_attacks(planner, names, shares)
        plan = planner.plan(attack_grid.attacked_cells(planner, [None, *attacks]))
    if any(cell.data is not None and (cell.data.truth == UNKNOWN).all() for cell in plan.cells):
        raise InputError(
            'a stress test measures error; give [trace] a truth, or truth = "majority"'
        )
    limit = next(
        e for e in (max_error, loaded.target_error, attack_grid.DEFAULT_MAX_ERROR) if e is not None
    )
    clean = [cell for cell in plan.cells if cell.scenario.attack is None]
    policies = (requester.name for cell in clean for requester in cell.scenario.requesters)
    saved = [worst_name(*numbered) for numbered in enumerate(policies)] if search else []
    store = None if out is None else Store(out, source=scenario, extras=saved)
    opening = functools.partial(session, resume=resume, overwrite=overwrite)

    async def main() -> Results:
        async with opening(plan, store, jobs, scheduler) as executor:

            async def step(name: str, part: Plan) -> list[RunRecord]:
                inner = Store(store.folder / SEARCH / name, whole=store) if store else None
                return await run_step(
                    part, executor, inner, progress, resume=resume, overwrite=False
                )

            records = await run_plan(plan, executor, store, progress)
            summary = summarise(loaded.name, loaded.seed, records)
            rows = attack_grid.stress_rows(records)
            summary["results"] = [row for row in rows if row["speed"] != attack_grid.FAST]
            verdicts, has_failed = (
                attack_grid.policy_verdicts(rows, limit),
                bool(summary["failures"]),
            )
            found: dict[str, Any] = {
                "max_error": limit,
                "passed": all(verdict["survives"] for verdict in verdicts) and not has_failed,
                "policies": verdicts,
                "fast": [row for row in rows if row["speed"] == attack_grid.FAST],
                "replayed": loaded.trace is not None,
                "not_tried": [x for x in attack_grid.attack_names(planner, None) if x not in names],
                "search": [],
                "defences": [],
            }
            summary["stress"] = found
            if on_answer is not None:
                on_answer({**summary, "stress": dict(found)})
            if search and not has_failed:
                from crowdsim.experiments.stress.attack_search import Search

                found["search"] = tuned = await Search(planner, names, shares[-1], aim, step).run(
                    clean, rows, search_runs, store.folder if store else None
                )
                found["passed"] &= all(one["error_rate"]["mean"] <= limit for one in tuned)
            if defences and not has_failed:
                found["defences"] = await Defences(planner, plan.cells, rows, limit, step).run()
            return await conclude(summary, records, store, report=report)

    return run_trio(main)
