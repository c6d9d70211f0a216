"""The public function `crowdsim.recommend`, which finds the best policy for a job."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Unpack

from crowdsim.advice.attack_check import check_attacks
from crowdsim.advice.baselines import compare_with_baselines
from crowdsim.advice.goal import Goal, checked_class_targets, deadline_seconds
from crowdsim.advice.gold_check import check_gold
from crowdsim.advice.policy_choice import Advice, advise
from crowdsim.advice.recommendation import RecommendationData
from crowdsim.advice.saved_policy import policy_file_text
from crowdsim.advice.testbed import file_testbed, is_scenario, scenario_testbed
from crowdsim.api.job_start_check import runnable_in_job, try_in_job
from crowdsim.common import limits
from crowdsim.common.errors import InputError
from crowdsim.common.files import StrPath, write_atomically
from crowdsim.common.parameters import Bounds
from crowdsim.experiments.runner import Progress
from crowdsim.experiments.runs.executors import Executor
from crowdsim.labels.reading.output_path import claim_output
from crowdsim.labels.reading.read_options import ReadOptions
from crowdsim.presentation.advice.comparisons import cheater_warning
from crowdsim.presentation.advice.result_dicts import Recommendation
from crowdsim.simulator.scenario.loading import errors_attributed_to, load_scenario


def recommend(
    source: Any,
    *,
    target_error: float | None = None,
    recall: Mapping[str, float] | None = None,
    precision: Mapping[str, float] | None = None,
    deadline: float | str | None = None,
    budget: float | None = None,
    tasks: int | None = None,
    price: float | None = None,
    rounds: int | None = None,
    save: StrPath | None = None,
    overwrite: bool = False,
    seed: int = 1,
    jobs: int | None = None,
    progress: Progress | None = None,
    attacks: bool = True,
    on_answer: Callable[[Recommendation], object] | None = None,
    **reading: Unpack[ReadOptions],
) -> Recommendation:
    """The cheapest policy that meets the targets; with none, the most accurate within the limits.

    `reachable` in the result says whether the goal was met; if not, the policy is the nearest of
    those tried. `error_range` is what to expect of the real job. `inspect` describes the arguments
    that are not listed here.

    Args:
        source: A label file, a data frame, a list of those, or a scenario.
        recall: By class, the least share of its tasks that must be found.
        precision: By class, the least share of the tasks given that label that must deserve it.
        deadline: In seconds, or as text such as "36h".
        tasks: The size of the real job.
        price: The pay for an answer. With several files, `prices` or `models`, it is only for the
            workers who have no price.
        rounds: Advise for a job that goes out in at most so many batches.
        save: A file to write the policy to. Only policies that `job.start` accepts are then chosen.
        attacks: Also test the policy against cheaters, and see whether gold tasks would help.
        on_answer: Called with the result as soon as the policy is known. It has no baselines
            and no attacks yet.
    """
    goal = Goal(
        error=target_error,
        recalls=checked_class_targets("--recall", recall),
        precisions=checked_class_targets("--precision", precision),
        deadline=deadline_seconds(deadline),
        budget=budget,
    )
    Bounds(1, 1e12).check("--tasks", tasks)
    Bounds(1e-6, 1e6).check("--price", price)
    Bounds(1, limits.ROUNDS).check("--rounds", rounds)
    scenario = load_scenario(source) if is_scenario(source) else None
    goal = goal.completed_by(scenario)
    path = None if save is None else claim_output(save, source, reading, overwrite=overwrite)
    with Executor(jobs) as executor:
        if scenario is None:
            testbed = file_testbed(source, reading, tasks, price, seed, executor, progress)
        elif any(reading.values()):
            raise InputError("a scenario names its columns and truth itself, in [trace]")
        else:
            with errors_attributed_to(source):
                testbed = scenario_testbed(scenario, tasks, price, executor, progress)
        if rounds is not None:
            testbed = testbed.in_rounds(rounds)
        advice = advise(testbed, goal, seed, is_for_job=path is not None)
        if path is not None:
            advice = runnable_in_job(advice)
        result = _first_result(advice, path)
        if on_answer is not None:
            on_answer(Recommendation(result))
        result = {**result, **compare_with_baselines(advice)}
        if attacks:
            result = _with_attacks(result, advice, path)
    return Recommendation(result)


def _first_result(advice: Advice, path: Path | None) -> RecommendationData:
    """The result with no baselines or attacks yet. The policy is saved, if there is a path."""
    policy = advice.recommended_policy()
    job = try_in_job(advice, policy, advice.best.policy)
    if path is not None:
        write_atomically(path, policy_file_text(policy).encode())
    return {**policy, "written": None if path is None else str(path), "job": job}


def _with_attacks(
    result: RecommendationData, advice: Advice, path: Path | None
) -> RecommendationData:
    """Add the attack check and the gold check. If cheaters break the policy, its file says so."""
    attack_check = check_attacks(advice, in_job=not result["job"]["refusal"])
    result = {**result, **attack_check.findings, "with_gold": check_gold(advice, attack_check)}
    if warning := cheater_warning(result):
        result["warnings"] = [warning, *result["warnings"]]
        if path is not None:
            write_atomically(path, policy_file_text(result, warning).encode())
    return result
