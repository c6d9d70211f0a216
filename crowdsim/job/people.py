"""`crowdsim.job.workers`: whom the policy would stop using, and why.

It is only ever a list. crowdsim rejects no work and withholds no pay.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from crowdsim.arrays import Floats
from crowdsim.books.ledger import UNITS
from crowdsim.errors import InputError, unknown
from crowdsim.files import StrPath, claim, write_csv
from crowdsim.job.admitting import broken_rules
from crowdsim.job.journal import JOURNAL, Event
from crowdsim.job.labelling import Outcome
from crowdsim.job.record import open_record, writing
from crowdsim.job.replay import Replay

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
    seats = replay.foreman.books.roster.met
    return [seat.name for seat in seats if seat.blocked and seat.name not in replay.record.kept]


def evidence(outcome: Outcome) -> dict[str, Any]:
    """A worker is compared with the majority of the others, where those have one."""
    table, replay = outcome.table, outcome.replay
    books = replay.foreman.books
    votes = np.zeros((table.tasks, table.options), dtype=np.int32)
    np.add.at(votes, (table.task, table.label), 1)
    others = votes[table.task]
    others[np.arange(len(others)), table.label] -= 1
    is_gold = table.task >= books.brief.tasks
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
    for seat, own in zip(books.roster.met, counts.T.tolist(), strict=True):
        is_kept = seat.name in replay.record.kept
        reason = (seat.blocked_for or "the strategy gives no reason") if seat.blocked else None
        rule = None if is_kept else "; ".join(broken.get(seat.number, ())) or None
        money = paid[seat.name] * seat.price / UNITS
        cells = (seat.name, seat.profile.crowd, seat.blocked and not is_kept, is_kept, reason)
        rest = (paid[seat.name], money, *own, rule, seat.name in replay.record.dropped)
        rows.append(dict(zip(_COLUMNS, (*cells, *rest), strict=True)))
    rows.sort(key=lambda row: (not row["listed"], not row["reason"], -row["answers"]))
    return {"usual_agreement": _usual(counts[1], counts[0]), "workers": rows}


def _usual(agreed: Floats, compared: Floats) -> float | None:
    known = compared > 0
    return float(np.median(agreed[known] / compared[known])) if known.any() else None
