"""Each answer as it now stands, while exports add answers, correct them and reject them."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence

import attrs

from crowdsim.real_jobs.journal.job_state import REJECTED, AnswerId, JobState, Paid, Revision


@attrs.define(eq=False)
class Standing:
    id: AnswerId
    now: Revision
    #: What it was before.
    past: tuple[Revision, ...] = ()
    #: An answer that was rejected before it was first read has no row in the journal.
    is_recorded: bool = True

    def is_rejected_as(self, label: str | None) -> bool:
        """Whether a row with this label is the rejected answer, and not another try."""
        is_same = self.id.receipt or not self.is_recorded or label in self.labels
        return self.now.reason == REJECTED and bool(is_same)

    @property
    def labels(self) -> set[str]:
        """All that it has had."""
        return {state.label for state in (*self.past, self.now) if state.label}


class Standings:
    def __init__(self, record: JobState) -> None:
        #: What is not in the journal yet.
        self.new: list[Paid] = []
        self.revised: dict[AnswerId, Revision] = {}
        #: By worker: their answers, as first given.
        self.workers: dict[str, list[Paid]] = {}
        self._by_pair: dict[tuple[str, str], list[Standing]] = {}
        self._by_receipt: defaultdict[str, list[Paid]] = defaultdict(list)
        for paid, saved in zip(record.answers, _times_saved(record), strict=True):
            self._enter(paid, saved)
        for answer, revisions in record.revisions.items():
            for revision in revisions:
                self._revise(self._own(answer), revision)

    def __contains__(self, pair: object) -> bool:
        return pair in self._by_pair

    def of(self, task: str, worker: str) -> Sequence[Standing]:
        return self._by_pair.get((task, worker), ())

    def with_receipt(self, receipt: str) -> Sequence[Paid]:
        return self._by_receipt.get(receipt, ())

    def matching(self, row: Paid) -> Sequence[Standing]:
        """The known answers that this row may be. Only different receipts tell two apart."""
        own = self.of(row.task, row.worker)
        if row.receipt is None:
            return own
        return [one for one in own if one.id.receipt == row.receipt] or [
            one for one in own if one.id.receipt is None
        ]

    def add(self, paid: Paid, saved: float) -> Standing:
        self.new.append(paid)
        return self._enter(paid, saved)

    def revise(self, standing: Standing, revision: Revision) -> None:
        self.revised[standing.id] = revision
        self._revise(standing, revision)

    def reject_unread(self, row: Paid, rejection: Revision) -> None:
        """So that an older export, from before the rejection, cannot bring the answer in."""
        self.revise(self._own(row.id), rejection)

    def record(self, standing: Standing, row: Paid) -> None:
        """Give the journal an answer that it knows only as rejected."""
        self.new.append(paid := row._replace(receipt=standing.id.receipt))
        self.workers.setdefault(paid.worker, []).append(paid)
        standing.is_recorded = True

    def _enter(self, paid: Paid, saved: float) -> Standing:
        standing = Standing(paid.id, Revision(paid.label, None, paid.confidence, saved))
        self._by_pair.setdefault((paid.task, paid.worker), []).append(standing)
        self.workers.setdefault(paid.worker, []).append(paid)
        if paid.receipt:
            self._by_receipt[paid.receipt].append(paid)
        return standing

    def _own(self, answer: AnswerId) -> Standing:
        own = self._by_pair.setdefault((answer.task, answer.worker), [])
        if not (found := [one for one in own if one.id == answer]):
            own += (found := [Standing(answer, Revision(None, REJECTED), is_recorded=False)])
        return found[0]

    def _revise(self, standing: Standing, revision: Revision) -> None:
        standing.past += (standing.now,)
        standing.now = revision


def _times_saved(record: JobState) -> Iterator[float]:
    """For each answer: when its export was saved, or 0 if the journal does not say."""
    for event in record.events:
        if event.kind == "answers":
            for one in event.details.get("exports", [{"saved": 0.0, "answers": len(event.rows)}]):
                yield from itertools.repeat(one["saved"], one["answers"])
