"""`crowdsim.recommend`."""

from collections.abc import Callable, Mapping
from typing import Any, Unpack

import attrs

from crowdsim.advice.goal import Goal, class_targets, seconds_of
from crowdsim.advice.policy_choice import advise
from crowdsim.advice.saved_policy import policy_text
from crowdsim.advice.testbed import is_scenario, of_file, of_scenario
from crowdsim.api.job_trial import runnable, trial
from crowdsim.common import limits
from crowdsim.common.errors import InputError
from crowdsim.common.files import StrPath, write_whole
from crowdsim.common.parameters import Bounds
from crowdsim.experiments.runner import Progress
from crowdsim.experiments.runs.executors import Executor
from crowdsim.labels.analysis.inspection import claim_output
from crowdsim.labels.reading.options import ReadOptions
from crowdsim.presentation.advice.recommendation import broken
from crowdsim.presentation.advice.result_dicts import Recommendation
from crowdsim.simulator.scenario.loading import load_scenario, naming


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
        recalls=class_targets("--recall", recall),
        precisions=class_targets("--precision", precision),
        deadline=seconds_of(deadline),
        budget=budget,
    )
    Bounds(1, 1e12).check("--tasks", tasks)
    Bounds(1e-6, 1e6).check("--price", price)
    Bounds(1, limits.ROUNDS).check("--rounds", rounds)
    scenario = load_scenario(source) if is_scenario(source) else None
    if scenario and not goal.has_target and budget is None:
        goal = attrs.evolve(goal, error=scenario.target_error)
    job = scenario and (scenario.tasks or scenario.trace)
    if not (goal.has_target or budget or goal.deadline or (job and job.mistake_costs)):
        raise InputError(
            "give --target-error, such as 0.05, or --budget, --recall, --precision or --deadline"
        )
    path = None if save is None else claim_output(save, source, reading, overwrite=overwrite)
    with Executor(jobs) as executor:
        if scenario is None:
            ground = of_file(source, reading, tasks, price, seed, executor, progress)
        elif any(reading.values()):
            raise InputError("a scenario names its columns and truth itself, in [trace]")
        else:
            with naming(source):
                ground = of_scenario(scenario, tasks, price, executor, progress)
        if rounds is not None:
            ground = attrs.evolve(ground, bench=ground.bench.in_rounds(rounds))
        advice = advise(ground, goal, seed, is_for_job=path is not None)
        if path is not None:
            advice = runnable(advice)
        found = {**advice.answer(), "written": None if path is None else str(path)}
        found["job"] = trial(advice, found, advice.best.policy)
        if path is not None:
            write_whole(path, policy_text(found).encode())
        if on_answer is not None:
            on_answer(Recommendation(found))
        found |= advice.beside_baselines()
        if attacks:
            found |= advice.against_cheaters(found, in_job=not found["job"]["refusal"])
        if warning := broken(found):
            found["warnings"] = [warning, *found["warnings"]]
            if path is not None:
                write_whole(path, policy_text(found, warning).encode())
    return Recommendation(found)
