"""The forecast for the real job: the range of error to expect, and warnings of what it assumes."""

import math
import statistics
from collections.abc import Iterator
from typing import TypedDict

from crowdsim.advice.goal import Goal
from crowdsim.advice.measured_policy import MeasuredPolicy
from crowdsim.advice.pilot import Pilot
from crowdsim.advice.testbed import REPLAY, Testbed
from crowdsim.common.error_measure import DISAGREEMENT
from crowdsim.common.error_rate_caveats import easy_target_warning
from crowdsim.common.errors import quoted
from crowdsim.common.number_formats import percent
from crowdsim.common.statistics import Z_95, defined, sampling_variance
from crowdsim.common.text import counted
from crowdsim.experiments.metrics.series import lost_class_warning_for


class ErrorRange(TypedDict):
    """Where the error of one real job should fall, 19 times in 20."""

    low: float
    high: float


def error_range(testbed: Testbed, best: MeasuredPolicy) -> ErrorRange:
    """The range allows for the luck of the pilot's tasks, of the job's, and of any one run."""
    error, runs = best.error, list(best.series.by_replication.values())
    errors = [defined(run["metrics"]["error_rate"]) for run in runs]
    between_runs = statistics.variance(errors) if len(errors) > 1 else 0.0
    # What the simulated tasks' own luck does not explain stays, however large the job.
    lasting = max(between_runs - error * (1 - error) / runs[0]["scored_tasks"], 0.0)
    variance = sampling_variance(error, testbed.tasks) + lasting + between_runs / len(runs)
    if testbed.pilot:
        variance += sampling_variance(error, testbed.pilot.scored_tasks)
    margin = Z_95 * math.sqrt(variance)
    return {"low": max(error - margin, 0.0), "high": min(error + margin, 1.0)}


def warnings(testbed: Testbed, best: MeasuredPolicy, goal: Goal) -> Iterator[str]:
    """Every reason why the real job may not go as the policy's figures say."""
    series, error, pilot = best.series, best.error, testbed.pilot
    yield from filter(None, [testbed.fit_warning])
    if lost := lost_class_warning_for("This policy", best.row):
        yield lost + " To set a target for a class, pass --recall CLASS=0.9." * (not goal.recalls)
    if not goal.has_class_target:
        yield from filter(None, [easy_target_warning(goal.error, series.mean("guess_error"))])
    if pilot:
        yield from _small_class_warnings(pilot, best, goal)
    if pilot and goal.deadline:
        yield (
            "A label file does not say when its workers were free. The time assumes that the same "
            "workers keep at it until the job is done, so a real job may take far longer."
        )
    if pilot:
        yield from pilot.warnings(error, goal.error or error)
    elif testbed.measure == DISAGREEMENT:
        yield (
            f"This crowd was fitted with no truth, so the figures are {testbed.measure}, and the "
            "real error may be far higher. The scenario's comment says how many tasks to check."
        )
    if pilot and testbed.basis == REPLAY and pilot.drawn_share:
        yield (
            "Some tasks have fewer answers than others, so the missing answers were drawn from a "
            f"fitted crowd. They are {percent(pilot.drawn_share)} of the answers replayed."
        )
    if pilot and testbed.basis != REPLAY and series.mean("answers_per_task") > pilot.overlap:
        yield f"The pilot has {pilot.overlap} answers a task, so the gain from more is a forecast."
    if goal.deadline and testbed.environment.rounds:
        yield "The time assumes that each round starts as soon as the last one ends."
    if best.policy.get("pay"):
        yield "The effect of higher pay depends on `min_wage`, which the scenario only assumes."
    if series.mean("gold_share"):
        yield (
            f"The policy spends {percent(series.mean('gold_share'))} of its answers on gold tasks. "
            "You must supply those, and the cost of making them is not counted."
        )
    if (simulated := round(testbed.tasks / best.scale)) != testbed.tasks:
        yield (
            f"Cost and time are scaled from {simulated:,} tasks, and assume that the crowd stays "
            "as accurate and as available for the whole job."
            + " The time may be far off, because working hours and bursts of tasks do not scale."
            * testbed.environment.depends_on_clock
        )


def _small_class_warnings(pilot: Pilot, best: MeasuredPolicy, goal: Goal) -> Iterator[str]:
    """For each class of which the pilot has too few tasks to be sure of its target."""
    for metric, name, target in goal.targets_by_class():
        count = int((pilot.scored.truth == pilot.data.options.index(name)).sum())
        level = best.row["classes"][name][metric]["mean"] or 0.0
        if level - (margin := Z_95 * math.sqrt(sampling_variance(level, count))) < target:
            yield (
                f"The pilot has {counted(count, 'task')} of {quoted(name)}, so on new tasks its "
                f"{metric} may differ by {100 * margin:.0f} points, and miss the target."
            )
