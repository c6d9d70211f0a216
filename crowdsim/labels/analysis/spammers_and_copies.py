"""Finding the workers of a label file who look like spammers, or like copies of each other."""

from typing import Any, TypedDict

import numpy as np
from numpy.typing import NDArray

from crowdsim.common.arrays import Indices
from crowdsim.labels.dataset import UNKNOWN, Dataset

_LEAST_ANSWERS, _SPAMMER_KAPPA, _ONE_SIDED_Z = 20, 0.2, 1.28
#: A worker is called fast whose median work time is under this share of everybody's.
_FAST_SHARE = 0.2
#: A worker is judged only if they answered this many tasks outside the commonest class.
_LEAST_MINORITY_TASKS = 6
#: A spammer's informedness is under this share of the better workers', or under the floor.
_SHARE_OF_USUAL, _THRESHOLD_FLOOR = 0.4, 0.05
_LEAST_COMMON_MISTAKES, _COPY_OVERLAP = 8, 0.85


class SuspectedSpammer(TypedDict):
    """A worker whose answers hardly agree with the reference labels beyond chance."""

    worker: str
    answers: int
    agreement: float
    kappa: float
    signs: list[str]


class SuspectedCopies(TypedDict):
    """Two workers who make the same mistakes."""

    workers: list[str]
    shared_tasks: int
    same_answers: int
    same_mistakes: int


def reference_labels(data: Dataset) -> Indices:
    """For each answer, the label to judge it by.

    That is the truth, or else the clear majority of the task's other answers, or else UNKNOWN.
    """
    counts = data.vote_counts()
    best = np.argsort(-counts, axis=1, kind="stable")[:, :3]
    others = np.take_along_axis(counts, best, axis=1)[data.task] - (
        best[data.task] == data.label[:, None]
    )
    top = others.max(axis=1, keepdims=True)
    is_clear = ((others == top).sum(axis=1) == 1) & (top[:, 0] > 0)
    majority = np.where(is_clear, best[data.task, others.argmax(axis=1)], UNKNOWN)
    return np.where(data.truth[data.task] == UNKNOWN, majority, data.truth[data.task])


def spammers(data: Dataset) -> list[SuspectedSpammer]:
    """Workers whose answers hardly agree with the reference labels beyond chance, by Cohen's kappa.

    Where a class is rare, kappa is low for everybody. So their informedness, which does not
    depend on that, must be low too, and well short of what the better workers show.
    """
    references, options = reference_labels(data), len(data.options)
    suspects: list[tuple[float, SuspectedSpammer]] = []
    all_informedness = []
    timed = np.isfinite(data.seconds)
    usual_time = np.median(data.seconds[timed]) if timed.any() else np.nan
    order = np.argsort(data.worker, kind="stable")
    for by_worker in np.split(order, np.flatnonzero(np.diff(data.worker[order])) + 1):
        judged = by_worker[references[by_worker] != UNKNOWN]
        if len(judged) < _LEAST_ANSWERS:
            continue
        given, expected = (
            np.bincount(labels[judged], minlength=options) / len(judged)
            for labels in (data.label, references)
        )
        agreed, chance = float((data.label[judged] == references[judged]).mean()), given @ expected
        if (1 - expected.max()) * len(judged) < _LEAST_MINORITY_TASKS - 0.5:
            continue
        informedness = float((agreed - chance) / (1 - expected @ expected))
        all_informedness.append(informedness)
        kappa = float((agreed - chance) / (1 - chance))
        noise = _ONE_SIDED_Z * np.sqrt(chance / (1 - chance) / len(judged))
        if kappa >= _SPAMMER_KAPPA:
            continue
        signs = ["worse than chance" if kappa < -2 * noise else "close to chance"]
        if given.max() >= 0.9:
            signs.append(f"gives {data.options[given.argmax()]!r} {given.max():.0%} of the time")
        if (
            timed[by_worker].any()
            and np.nanmedian(data.seconds[by_worker]) < _FAST_SHARE * usual_time
        ):
            signs.append("over five times as fast as the crowd")
        suspect = SuspectedSpammer(
            worker=data.worker_names[data.worker[by_worker[0]]],
            answers=len(by_worker),
            agreement=agreed,
            kappa=kappa,
            signs=signs,
        )
        suspects.append((informedness, suspect))
    usual = float(np.quantile(all_informedness, 0.75)) if all_informedness else 0.0
    threshold = min(_SPAMMER_KAPPA, max(_SHARE_OF_USUAL * usual, _THRESHOLD_FLOOR))
    kept = (suspect for informedness, suspect in suspects if informedness < threshold)
    return sorted(kept, key=lambda suspect: -suspect["answers"])


def copies(data: Dataset) -> list[SuspectedCopies]:
    """Pairs who make the same mistakes. Good workers agree too, but not on what they get wrong."""
    from scipy import sparse

    known = data.truth[data.task]
    references = np.where(known == UNKNOWN, data.majority()[data.task], known)
    wrong = (references != UNKNOWN) & (references != data.label)
    options, workers = len(data.options), len(data.worker_names)

    def by_worker(cells: Indices, kept: NDArray[np.bool]) -> Any:
        shape = (workers, len(data.task_names) * options)
        return sparse.csr_array(
            (np.ones(kept.sum()), (data.worker[kept], cells[kept])), shape=shape
        )

    every = np.ones(len(wrong), dtype=bool)
    mistakes, given = (by_worker(data.task * options + data.label, kept) for kept in (wrong, every))
    answered = by_worker(data.task, every)
    common = sparse.triu(mistakes @ mistakes.T, k=1).tocoo()
    suspect = common.data >= _LEAST_COMMON_MISTAKES
    first, second, joint = common.row[suspect], common.col[suspect], common.data[suspect]
    shared, same = (rows[first].multiply(rows[second]).sum(axis=1) for rows in (answered, given))
    pairs: list[SuspectedCopies] = [
        {
            "workers": [data.worker_names[first[n]], data.worker_names[second[n]]],
            "shared_tasks": int(shared[n]),
            "same_answers": int(same[n]),
            "same_mistakes": int(joint[n]),
        }
        for n in np.flatnonzero(joint >= _COPY_OVERLAP * (joint + shared - same))
    ]
    return sorted(pairs, key=lambda pair: -pair["same_mistakes"])
