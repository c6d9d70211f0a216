"""`crowdsim.job.workers`: whom the policy would stop using, and why.

It is only ever a list. crowdsim rejects no work and withholds no pay.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from crowdsim.common.arrays import Floats
from crowdsim.common.errors import InputError, unknown
from crowdsim.common.files import StrPath, claim, write_csv
from crowdsim.plugin_api.requester_state.ledger import UNITS
from crowdsim.real_jobs.journal.job_state import open_record, writing
from crowdsim.real_jobs.journal.storage import JOURNAL, Event
from crowdsim.real_jobs.outcome.admission_list import broken_rules
from crowdsim.real_jobs.outcome.final_labels import Outcome
from crowdsim.real_jobs.replay import Replay

_COLUMNS = (
    "worker", "crowd", "listed", "kept", "reason", "answers", "paid", "compared", "agreed",
    "gold", "gold_right", "rule", "dropped",
)  # fmt: skip


def workers(
    folder: StrPath,
    *,
    keep: str | Sequence[str] = (),
    out: StrPath | None = None,
    overwrite: bool = False,
) -> dict[str, Any]:
    """Return every worker's record. Those whom the policy would stop using are listed first.

    With `out`, the records are also written to that CSV file. `keep` names workers to take off the
    list for the rest of the job.
    """
    if names := [keep] if isinstance(keep, str) else list(map(str, keep)):
        with writing(folder) as record:
            if strangers := [name for name in names if name not in record.crowds]:
                raise InputError(f"--keep: {unknown('worker', strangers[0], record.crowds)}")
            record.add(Event("keep", {"workers": names}))
    record = open_record(folder)
    path = claim(out, overwrite=overwrite, inputs=[record.folder / JOURNAL]) if out else None
    found = evidence(Outcome.of(record))
    if path:
        write_csv(path, _COLUMNS, (one.values() for one in found["workers"]))
    return {"format": 1, "folder": str(folder), **found, "written": str(path) if path else None}


def listed_names(replay: Replay) -> list[str]:
    worker_states = replay.planner.state.known_workers.met
    return [
        worker_state.name
        for worker_state in worker_states
        if worker_state.blocked and worker_state.name not in replay.record.kept
    ]


def evidence(outcome: Outcome) -> dict[str, Any]:
    """A worker is compared with the majority of the others, where those have one."""
    table, replay = outcome.table, outcome.replay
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
        is_gold & (outcome.labels[table.task] == table.label),
    )
    counts = np.array([np.bincount(table.worker, one, table.workers) for one in marks], dtype=int)
    paid = dict.fromkeys(replay.record.crowds, 0)
    for answer in replay.record.paid_for():
        paid[answer.worker] += 1
    rows, broken = [], broken_rules(replay)
    for worker_state, own in zip(state.known_workers.met, counts.T.tolist(), strict=True):
        is_kept = worker_state.name in replay.record.kept
        reason = (
            (worker_state.blocked_for or "the strategy gives no reason")
            if worker_state.blocked
            else None
        )
        rule = None if is_kept else "; ".join(broken.get(worker_state.number, ())) or None
        money = paid[worker_state.name] * worker_state.price / UNITS
        cells = (
            worker_state.name,
            worker_state.profile.crowd,
            worker_state.blocked and not is_kept,
            is_kept,
            reason,
        )
        rest = (
            paid[worker_state.name],
            money,
            *own,
            rule,
            worker_state.name in replay.record.dropped,
        )
        rows.append(dict(zip(_COLUMNS, (*cells, *rest), strict=True)))
    rows.sort(key=lambda row: (not row["listed"], not row["reason"], -row["answers"]))
    return {"usual_agreement": _usual(counts[1], counts[0]), "workers": rows}


def _usual(agreed: Floats, compared: Floats) -> float | None:
    known = compared > 0
    return float(np.median(agreed[known] / compared[known])) if known.any() else None
