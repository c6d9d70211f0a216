"""Running an aggregator plugin, and turning its probabilities into labels."""

import numpy as np

from crowdsim.common.arrays import Floats, Indices
from crowdsim.plugin_api.aggregator import Aggregator, AnswerTable
from crowdsim.plugin_api.plugin_errors import PluginCaller

NO_LABEL = -1
# Probabilities this close are tied. Rounding errors would always favour the same label.
_TIE = 1e-9


async def aggregate_labels(
    aggregator: Aggregator, answers: AnswerTable, rng: np.random.Generator, caller: PluginCaller
) -> tuple[Indices, Floats]:
    """Each task's label, NO_LABEL if it has no answer, and the probability of that label."""
    labels, chances = await aggregate_probabilities(aggregator, answers, rng, caller)
    return labels, chances.max(axis=1)


async def aggregate_probabilities(
    aggregator: Aggregator, answers: AnswerTable, rng: np.random.Generator, caller: PluginCaller
) -> tuple[Indices, Floats]:
    """Each task's label, NO_LABEL if it has no answer, and the probability of every option."""
    tie_order = rng.random((answers.tasks, answers.options))
    if not len(answers.task):
        return np.full(answers.tasks, NO_LABEL), np.zeros_like(tie_order)
    returned = await caller.complete(
        "aggregate", caller.call("aggregate", aggregator, answers, rng)
    )
    try:
        chances = np.asarray(returned, dtype=float)
        if chances.shape != tie_order.shape:
            raise ValueError(
                f"it returned shape {chances.shape}, not (tasks, options) = {tie_order.shape}"
            )
        if not np.isfinite(chances).all():
            raise ValueError("it returned NaN or infinity")
    except (ValueError, TypeError) as cause:
        raise caller.error("aggregate", cause) from cause
    best = chances.max(axis=1)
    labels = np.where(chances >= best[:, None] - _TIE, tie_order, -1).argmax(axis=1)
    answered = np.bincount(answers.task, minlength=answers.tasks) > 0
    return np.where(answered, labels, NO_LABEL), chances
