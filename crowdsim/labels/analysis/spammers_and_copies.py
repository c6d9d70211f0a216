"""Who looks like a spammer or a copy."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from crowdsim.common.arrays import Indices
from crowdsim.labels.dataset import UNKNOWN, Dataset

_LEAST_ANSWERS, _SPAMMER_KAPPA, _ONE_SIDED_Z = 20, 0.2, 1.28
_HASTY = 0.2
#: A worker is judged only on so many tasks outside the commonest class.
_LEAST_OF_THE_REST, _SHARE_OF_USUAL, _LEAST_BAR = 6, 0.4, 0.05
_LEAST_COMMON_MISTAKES, _COPY_OVERLAP = 8, 0.85


def standards(data: Dataset) -> Indices:
    """By answer: the truth, or else the clear majority of the task's other answers, or UNKNOWN."""
    counts = data.vote_counts()
    best = np.argsort(-counts, axis=1, kind="stable")[:, :3]
    others = np.take_along_axis(counts, best, axis=1)[data.task] - (
        best[data.task] == data.label[:, None]
    )
    top = others.max(axis=1, keepdims=True)
    is_clear = ((others == top).sum(axis=1) == 1) & (top[:, 0] > 0)
    majority = np.where(is_clear, best[data.task, others.argmax(axis=1)], UNKNOWN)
    return np.where(data.truth[data.task] == UNKNOWN, majority, data.truth[data.task])


def spammers(data: Dataset) -> list[dict[str, Any]]:
    """Workers whose answers hardly agree with `standards` beyond chance, by Cohen's kappa.

    Where a class is rare, kappa is low for everybody. So their informedness, which does not
    depend on that, must be low too, and well short of what the better workers show.
    """
    judges, options, found, edges = standards(data), len(data.options), [], []
    timed = np.isfinite(data.seconds)
    usual_time = np.median(data.seconds[timed]) if timed.any() else np.nan
    order = np.argsort(data.worker, kind="stable")
    for own in np.split(order, np.flatnonzero(np.diff(data.worker[order])) + 1):
        judged = own[judges[own] != UNKNOWN]
        if len(judged) < _LEAST_ANSWERS:
            continue
        said, standard = (
            np.bincount(labels[judged], minlength=options) / len(judged)
            for labels in (data.label, judges)
        )
        agreed, chance = float((data.label[judged] == judges[judged]).mean()), said @ standard
        if (1 - standard.max()) * len(judged) < _LEAST_OF_THE_REST - 0.5:
            continue
        edges.append(edge := float((agreed - chance) / (1 - standard @ standard)))
        kappa = float((agreed - chance) / (1 - chance))
        noise = _ONE_SIDED_Z * np.sqrt(chance / (1 - chance) / len(judged))
        if kappa >= _SPAMMER_KAPPA:
            continue
        signs = ["worse than chance" if kappa < -2 * noise else "close to chance"]
        if said.max() >= 0.9:
            signs.append(f"gives {data.options[said.argmax()]!r} {said.max():.0%} of the time")
        if timed[own].any() and np.nanmedian(data.seconds[own]) < _HASTY * usual_time:
            signs.append("over five times as fast as the crowd")
        name = data.worker_names[data.worker[own[0]]]
        figures = {"answers": len(own), "agreement": agreed, "kappa": kappa}
        found.append((edge, {"worker": name, **figures, "signs": signs}))
    usual = float(np.quantile(edges, 0.75)) if edges else 0.0
    bar = min(_SPAMMER_KAPPA, max(_SHARE_OF_USUAL * usual, _LEAST_BAR))
    return sorted((one for edge, one in found if edge < bar), key=lambda one: -one["answers"])


def copies(data: Dataset) -> list[dict[str, Any]]:
    """Pairs who make the same mistakes. Good workers agree too, but not on what they get wrong."""
    from scipy import sparse

    known = data.truth[data.task]
    judges = np.where(known == UNKNOWN, data.majority()[data.task], known)
    wrong = (judges != UNKNOWN) & (judges != data.label)
    options, workers = len(data.options), len(data.worker_names)

    def table(cells: Indices, kept: NDArray[np.bool]) -> Any:
        shape = (workers, len(data.task_names) * options)
        return sparse.csr_array(
            (np.ones(kept.sum()), (data.worker[kept], cells[kept])), shape=shape
        )

    every = np.ones(len(wrong), dtype=bool)
    mistakes, said = (table(data.task * options + data.label, kept) for kept in (wrong, every))
    met = table(data.task, every)
    common = sparse.triu(mistakes @ mistakes.T, k=1).tocoo()
    suspect = common.data >= _LEAST_COMMON_MISTAKES
    first, second, joint = common.row[suspect], common.col[suspect], common.data[suspect]
    shared, same = (rows[first].multiply(rows[second]).sum(axis=1) for rows in (met, said))
    found = [
        {
            "workers": [data.worker_names[first[n]], data.worker_names[second[n]]],
            "shared_tasks": int(shared[n]),
            "same_answers": int(same[n]),
            "same_mistakes": int(joint[n]),
        }
        for n in np.flatnonzero(joint >= _COPY_OVERLAP * (joint + shared - same))
    ]
    return sorted(found, key=lambda pair: -pair["same_mistakes"])
