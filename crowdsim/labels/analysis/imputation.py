"""Evening out a pilot whose tasks have different numbers of answers.

Real pilots buy more answers where the first ones disagree. Replaying only the deep tasks then
overstates the error. Shuffling all of them understates it, since the unanimous tasks stay unanimous
while the disputed ones are diluted. A fit by likelihood has neither bias, so the answers that were
not bought are drawn from one, and the order of a task's answers no longer matters.
"""

import attrs
import numpy as np
from numpy.typing import NDArray

from crowdsim.common.arrays import Indices, draw_from_rows
from crowdsim.labels.analysis.crowd_fit import CrowdFit
from crowdsim.labels.dataset import Dataset


def with_imputed_answers(
    data: Dataset, fit: CrowdFit, members: NDArray[np.bool], depth: int, rng: np.random.Generator
) -> Dataset:
    """Top each task up to `depth` answers from these workers. Some task must have that many."""
    by_members = data.select_answers(members[data.worker])
    missing = np.maximum(depth - np.bincount(by_members.task, minlength=len(by_members.truth)), 0)
    task = np.repeat(np.arange(len(missing)), missing)
    worker = np.zeros_like(task) if data.is_anonymous else _other_workers(by_members, missing, rng)
    truth, decoy, pull = fit.draw_tasks(data, rng)
    seen = np.where(rng.random(len(task)) < pull[task], decoy[task], truth[task])
    return attrs.evolve(
        data,
        task=np.concatenate([data.task, task]),
        worker=np.concatenate([data.worker, worker]),
        label=np.concatenate([data.label, draw_from_rows(fit.confusion[worker, seen], rng)]),
        seconds=np.concatenate([data.seconds, np.full(len(task), np.nan)]),
        confidence=np.concatenate([data.confidence, np.full(len(task), np.nan)]),
    )


def _other_workers(data: Dataset, missing: Indices, rng: np.random.Generator) -> Indices:
    """Draw the missing workers of each task: from those who have not answered it, by activity."""
    activity = data.answers_by_worker.astype(float)
    ends = np.cumsum(np.bincount(data.task, minlength=len(missing)))
    answerers = np.split(data.worker[np.argsort(data.task, kind="stable")], ends[:-1])
    chosen = [np.zeros(0, dtype=np.intp)]
    for task in np.flatnonzero(missing):
        weights = activity.copy()
        weights[answerers[task]] = 0
        chosen.append(
            rng.choice(len(weights), missing[task], replace=False, p=weights / weights.sum())
        )
    return np.concatenate(chosen)
