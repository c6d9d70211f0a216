"""`job workers`: each worker's figures, and whom the policy would stop using and why.

It is only ever a list. crowdsim rejects no work and withholds no pay.
"""

from collections import Counter
from collections.abc import Sequence
from typing import TypedDict

import numpy as np

from crowdsim.common.arrays import Floats
from crowdsim.common.errors import InputError, unknown
from crowdsim.common.files import StrPath, prepare_output, write_csv
from crowdsim.plugin_api.requester_state.ledger import UNITS
from crowdsim.real_jobs.file_names import JOURNAL
from crowdsim.real_jobs.final_labels import FinalLabels
from crowdsim.real_jobs.journal.events import KeptWorkersEvent
from crowdsim.real_jobs.journal.job_state import open_job, open_job_to_write
from crowdsim.real_jobs.replay import Replay
from crowdsim.real_jobs.workers.admission_violations import broken_rules


class JobWorkerRow(TypedDict):
    """One worker's figures. The keys are also the columns of the file that `job workers` writes."""

    worker: str
    crowd: str | None
    #: Whether the policy would stop using them, and whether the user has overruled that.
    listed: bool
    kept: bool
    #: Why the strategy blocked them, if it did.
    reason: str | None
    answers: int
    paid: float
    #: Their answers to tasks on which the others have a majority, and those that agree with it.
    compared: int
    agreed: int
    gold: int
    gold_right: int
    #: The admission rules that they are past.
    rule: str | None
    dropped: bool


class WorkerReview(TypedDict):
    """Every worker's figures, and the median worker's agreement with the others."""

    usual_agreement: float | None
    workers: list[JobWorkerRow]


class JobWorkersResult(WorkerReview):
    """What `job workers` returns."""

    format: int
    folder: str
    written: str | None


def workers(
    folder: StrPath,
    *,
    keep: str | Sequence[str] = (),
    out: StrPath | None = None,
    overwrite: bool = False,
) -> JobWorkersResult:
    """Return every worker's record. Those whom the policy would stop using are listed first.

    With `out`, the records are also written to that CSV file. `keep` names workers to take off the
    list for the rest of the job.
    """
    if names := [keep] if isinstance(keep, str) else list(map(str, keep)):
        with open_job_to_write(folder) as job:
            if unknown_names := [name for name in names if name not in job.crowds]:
                raise InputError(f"--keep: {unknown('worker', unknown_names[0], job.crowds)}")
            job.add(KeptWorkersEvent({"workers": names}))
    job = open_job(folder)
    path = prepare_output(out, overwrite=overwrite, inputs=[job.folder / JOURNAL]) if out else None
    review = review_workers(FinalLabels.of(job))
    if path:
        write_csv(
            path, list(JobWorkerRow.__annotations__), (row.values() for row in review["workers"])
        )
    return {"format": 1, "folder": str(folder), **review, "written": str(path) if path else None}


def listed_names(replay: Replay) -> list[str]:
    """The names of the workers whom the strategy has blocked, but for those who are kept."""
    blocked = (
        worker.name for worker in replay.planner.state.known_workers.by_number if worker.blocked
    )
    return [name for name in blocked if name not in replay.job.kept_workers]


def review_workers(final: FinalLabels) -> WorkerReview:
    """Each worker's figures. An answer is compared with the others' majority, if they have one."""
    table, replay = final.table, final.replay
    state = replay.planner.state
    votes = np.zeros((table.tasks, table.options), dtype=np.int32)
    np.add.at(votes, (table.task, table.label), 1)
    others = votes[table.task]
    others[np.arange(len(others)), table.label] -= 1
    is_gold = table.task >= state.job_spec.tasks
    is_compared = ((others == others.max(axis=1, keepdims=True)).sum(axis=1) == 1) & ~is_gold
    marks = (
        is_compared,
        is_compared & (others.argmax(axis=1) == table.label),
        is_gold,
        is_gold & (final.labels[table.task] == table.label),
    )
    counts = np.array([np.bincount(table.worker, mark, table.workers) for mark in marks], dtype=int)
    answers = Counter(answer.worker for answer in replay.job.paid_answers())
    rows, broken = list[JobWorkerRow](), broken_rules(replay)
    for worker, figures in zip(state.known_workers.by_number, counts.T.tolist(), strict=True):
        compared, agreed, gold, gold_right = figures
        is_kept = worker.name in replay.job.kept_workers
        reason = worker.blocked_for or "the strategy gives no reason"
        rows.append(
            {
                "worker": worker.name,
                "crowd": worker.profile.crowd,
                "listed": worker.blocked and not is_kept,
                "kept": is_kept,
                "reason": reason if worker.blocked else None,
                "answers": answers[worker.name],
                "paid": answers[worker.name] * worker.price / UNITS,
                "compared": compared,
                "agreed": agreed,
                "gold": gold,
                "gold_right": gold_right,
                "rule": None if is_kept else "; ".join(broken.get(worker.number, ())) or None,
                "dropped": worker.name in replay.job.dropped_workers,
            }
        )
    rows.sort(key=lambda row: (not row["listed"], not row["reason"], -row["answers"]))
    return {"usual_agreement": _median_agreement(counts[1], counts[0]), "workers": rows}


def _median_agreement(agreed: Floats, compared: Floats) -> float | None:
    known = compared > 0
    return float(np.median(agreed[known] / compared[known])) if known.any() else None
