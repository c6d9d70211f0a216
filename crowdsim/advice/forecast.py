"""What a policy's figures say of the real job, and what they assume."""

import math
import statistics
from collections.abc import Iterator

from crowdsim.advice import pilot as evidence
from crowdsim.advice.goal import Goal, Tried
from crowdsim.advice.pilot import Pilot, Z, sampling_variance
from crowdsim.advice.testbed import REPLAY, Ground
from crowdsim.common.error_rate_caveats import easy_target, lost_classes
from crowdsim.common.errors import shown
from crowdsim.common.number_formats import percent
from crowdsim.common.text import counted


def error_range(ground: Ground, best: Tried) -> dict[str, float]:
    """Where the error of one real job should fall, 19 times in 20.

    It allows for the luck of the pilot's tasks, of the job's, and of one run against another.
    """
    level, runs = best.error, list(best.series.by_replication.values())
    errors = [run["metrics"]["error_rate"] for run in runs]
    between = statistics.variance(errors) if len(errors) > 1 else 0.0
    # What the simulated tasks' own luck does not explain stays, however large the job.
    lasting = max(between - level * (1 - level) / runs[0]["scored_tasks"], 0.0)
    variance = sampling_variance(level, ground.tasks) + lasting + between / len(runs)
    if ground.pilot:
        variance += sampling_variance(level, ground.pilot.scored_tasks)
    margin = Z * math.sqrt(variance)
    return {"low": max(level - margin, 0.0), "high": min(level + margin, 1.0)}


def warnings(ground: Ground, best: Tried, goal: Goal) -> Iterator[str]:
    ours, level, pilot, target = best.series, best.error, ground.pilot, goal.error
    yield from filter(None, [ground.misfit])
    if lost := lost_classes("This policy", best.row):
        yield lost + " To set a target for a class, pass --recall CLASS=0.9." * (not goal.recalls)
    if not (goal.recalls or goal.precisions):
        yield from filter(None, [easy_target(target, ours.mean("guess_error"))])
    if pilot:
        yield from _few_of_a_class(pilot, best, goal)
    if pilot and goal.deadline:
        yield (
            "A label file does not say when its workers were free. The time assumes that the same "
            "workers keep at it until the job is done, so a real job may take far longer."
        )
    if pilot:
        yield from pilot.warnings(level, target or level)
    elif ground.measure == evidence.DISAGREEMENT:
        yield (
            f"This crowd was fitted with no truth, so the figures are {ground.measure}, and the "
            "real error may be far higher. The scenario's comment says how many tasks to check."
        )
    if pilot and ground.basis == REPLAY and pilot.drawn_share:
        yield (
            "Some tasks have fewer answers than others, so the missing answers were drawn from a "
            f"fitted crowd. They are {percent(pilot.drawn_share)} of the answers replayed."
        )
    if pilot and ground.basis != REPLAY and ours.mean("answers_per_task") > pilot.overlap:
        yield f"The pilot has {pilot.overlap} answers a task, so the gain from more is a forecast."
    if goal.deadline and ground.bench.rounds:
        yield "The time assumes that each round starts as soon as the last one ends."
    if best.policy.get("pay"):
        yield "The effect of higher pay depends on `min_wage`, which the scenario only assumes."
    if ours.mean("gold_share"):
        yield (
            f"The policy spends {percent(ours.mean('gold_share'))} of its answers on gold tasks. "
            "You must supply those, and the cost of making them is not counted."
        )
    if (simulated := round(ground.tasks / best.scale)) != ground.tasks:
        has_calendar = ground.bench.keeps_a_calendar
        yield (
            f"Cost and time are scaled from {simulated:,} tasks, and assume that the crowd stays "
            "as accurate and as available for the whole job."
            + " The time may be far off, because working hours and bursts of tasks do not scale."
            * has_calendar
        )


def _few_of_a_class(pilot: Pilot, best: Tried, goal: Goal) -> Iterator[str]:
    for measure, targets in (("recall", goal.recalls), ("precision", goal.precisions)):
        for name, target in targets.items():
            count = int((pilot.scored.truth == pilot.data.options.index(name)).sum())
            level = best.row["classes"][name][measure]["mean"] or 0.0
            if level - (margin := Z * math.sqrt(sampling_variance(level, count))) < target:
                yield (
                    f"The pilot has {counted(count, 'task')} of {shown(name)}, so on new tasks its "
                    f"{measure} may differ by {100 * margin:.0f} points, and miss the target."
                )
