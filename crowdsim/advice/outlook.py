"""What a policy's figures say of the real job, and what they assume."""

import math
import statistics
from collections.abc import Iterator

from crowdsim.advice import evidence
from crowdsim.advice.evidence import Z, sampling_variance
from crowdsim.advice.ground import REPLAY, Ground
from crowdsim.experiment.series import Series
from crowdsim.reporting.caveats import easy_target, lost_classes
from crowdsim.reporting.tables import percent


def error_range(ground: Ground, ours: Series) -> dict[str, float]:
    """Where the error of one real job should fall, 19 times in 20.

    It allows for the luck of the pilot's tasks, of the job's, and of one run against another.
    """
    level, runs = ours.mean("error_rate"), list(ours.by_replication.values())
    errors = [run["metrics"]["error_rate"] for run in runs]
    between = statistics.variance(errors) if len(errors) > 1 else 0.0
    # What the simulated tasks' own luck does not explain stays, however large the job.
    lasting = max(between - level * (1 - level) / runs[0]["scored_tasks"], 0.0)
    variance = sampling_variance(level, ground.tasks) + lasting + between / len(runs)
    if ground.pilot:
        variance += sampling_variance(level, ground.pilot.scored_tasks)
    margin = Z * math.sqrt(variance)
    return {"low": max(level - margin, 0.0), "high": min(level + margin, 1.0)}


def warnings(ground: Ground, ours: Series, target: float | None, simulated: int) -> Iterator[str]:
    level, pilot, row = ours.mean("error_rate"), ground.pilot, ours.row()
    yield from filter(None, [ground.misfit, lost_classes("This policy", row)])
    yield from filter(None, [easy_target(target, ours.mean("guess_error"))])
    if pilot:
        yield from pilot.warnings(level, target or level)
    elif ground.measure == evidence.DISAGREEMENT:
        yield (
            f"This crowd was fitted with no truth, so the figures are {ground.measure}, and the "
            "real error may be far higher. The scenario's comment says how many tasks to check."
        )
    if pilot and ground.basis == REPLAY and pilot.drawn_share:
        yield (
            f"Some tasks have fewer than {pilot.overlap} answers. So that all count alike, the "
            f"rest were drawn from a fitted crowd: {percent(pilot.drawn_share)} of those replayed."
        )
    if pilot and ground.basis != REPLAY and ours.mean("answers_per_task") > pilot.overlap:
        yield f"The pilot has {pilot.overlap} answers a task; the gain from more is extrapolated."
    if ours.mean("gold_share"):
        yield (
            f"The policy spends {percent(ours.mean('gold_share'))} of its answers on gold tasks. "
            "You must supply those, and the cost of making them is not counted."
        )
    if simulated != ground.tasks:
        yield (
            f"The cost is scaled from {simulated:,} tasks, and assumes a crowd as able and as "
            "available for the whole job."
        )
