"""The public function `stress`, which runs a stress test and writes its report."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from crowdsim.api.results import Results
from crowdsim.api.run import finish_experiment, overrides
from crowdsim.common.files import StrPath
from crowdsim.common.system.event_loops import run_trio
from crowdsim.experiments.results.store import Store
from crowdsim.experiments.runner import Progress, executor_and_folder
from crowdsim.experiments.stress.findings import StressSummary
from crowdsim.experiments.stress.stress_test import plan_stress_test
from crowdsim.simulator.scenario.loading import ScenarioSource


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
    test = plan_stress_test(
        scenario,
        overrides(set, seed=seed, log=log),
        share=share,
        attack=attack,
        max_error=max_error,
        search=search,
        search_runs=search_runs,
        aim=aim,
        defences=defences,
    )
    store = (
        None if out is None else Store(out, source=scenario, later_files=test.saved_attack_files())
    )

    def on_verdicts(summary: StressSummary) -> None:
        if on_answer is not None:
            on_answer(dict(summary))

    async def main() -> Results:
        async with executor_and_folder(
            test.plan, store, jobs, scheduler, resume=resume, overwrite=overwrite
        ) as executor:
            summary, records = await test.run(
                executor, store, progress, resume=resume, on_verdicts=on_verdicts
            )
            return await finish_experiment(summary, records, store, report=report)

    return run_trio(main)
