"""Comparing an export with what is recorded: which rows are new, and which revise an answer."""

import functools
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from crowdsim.real_jobs.journal.current_answers import Standing, Standings
from crowdsim.real_jobs.journal.job_state import REJECTED, WITHDRAWN, JobState, Paid, Revision

#: Why a row changed nothing.
KNOWN, OUTDATED, STILL_REJECTED = "already in", "outdated", "rejected before"
SECOND = "changed from the worker's first, which stands"


class Row(NamedTuple):
    """A row of an export in the job's own names, and what it says of its answer."""

    paid: Paid
    says: Revision
    is_approved: bool = False


class Reconciler:
    def __init__(self, record: JobState, standings: Standings, *, is_latest: bool) -> None:
        """With `is_latest`, the exports overrule whatever is recorded."""
        self._record, self._standings, self._is_latest = record, standings, is_latest
        #: The rows that gave no new answer, by reason; and what became of recorded answers.
        self.left_out: Counter[str] = Counter()
        self.revised: Counter[str] = Counter()
        self.second_answers = 0

    def take(self, rows: Sequence[Row], *, is_old: bool) -> None:
        """`is_old` says that an export with just these rows has been read before."""
        standings, fresh = self._standings, self._mostly_new(rows)
        said: defaultdict[Standing, list[Row]] = defaultdict(list)
        for row in rows:
            if matching := standings.matching(row.paid):
                same = [one for one in matching[1:] if one.now.is_like(row.says)]
                said[(same or matching)[0]].append(row)
            elif row.says.label:
                self.second_answers += any(
                    one.now.label for one in standings.of(row.paid.task, row.paid.worker)
                )
                said[standings.add(row.paid, row.says.saved)].append(row)
                self.left_out[KNOWN] -= 1  # It is counted below, with any repeat of it.
            elif row.says.reason == REJECTED:
                standings.reject_unread(row.paid, row.says)
        for standing, own in said.items():
            if (change := self._change(standing, own, fresh)) is None:
                continue
            says = change.says
            if says.reason == REJECTED:  # The reader has counted it as left out.
                self.left_out[REJECTED] -= 1
            if (is_old or says.saved < standing.now.saved) and not self._is_latest:
                self.left_out[OUTDATED] += 1
            elif standing.is_rejected_as(says.label) and not change.is_approved:
                self.left_out[STILL_REJECTED] += 1
            else:
                self._revise(standing, change)

    def _mostly_new(self, rows: Sequence[Row]) -> set[str]:
        """The workers for whom the export is new work, and not their old work over again."""
        standings, given, again = self._standings, Counter[str](), Counter[str]()
        for row in rows:
            given[row.paid.worker] += 1
            again[row.paid.worker] += row.paid[:2] in standings
        return {
            worker
            for worker, count in given.items()
            if 2 * again[worker] < min(count, len(standings.workers.get(worker, ())))
        }

    @functools.cached_property
    def _last_asked(self) -> set[str]:
        return {row[0] for batch in self._record.batches[1:][-1:] for row in batch.rows}

    def _change(self, standing: Standing, rows: Sequence[Row], fresh: set[str]) -> Row | None:
        """Of an export's rows for one answer: the one that changes it, if any does."""
        if len(rows) == 1 and standing.now.is_like(rows[0].says):
            self.left_out[KNOWN] += bool(standing.now.label)
            return None
        labelled = [row for row in rows if row.says.label]
        row = next((one for one in labelled if standing.now.is_like(one.says)), rows[0])
        task, worker, _ = standing.id
        has_receipt = row.paid.receipt is not None and row.paid.receipt == standing.id.receipt
        # With no receipt to tell, a new label on a task that went out again is a second answer.
        is_second = not has_receipt and worker in fresh and task in self._last_asked
        is_about_another = (
            (is_second and standing.now.label is not None)
            if row.says.label
            else (row.says.reason == WITHDRAWN and not (has_receipt and standing.now.label))
        )
        changes = not (standing.now.is_like(row.says) or is_about_another)
        for one in labelled:
            if not (changes and one is row):
                self.left_out[KNOWN if standing.now.is_like(one.says) else SECOND] += 1
        return row if changes else None

    def _revise(self, standing: Standing, row: Row) -> None:
        if not standing.is_recorded:
            self._standings.record(standing, row.paid)
        elif row.says.label:
            self.revised["corrected" if standing.now.label else "restored"] += 1
        else:
            self.revised[row.says.reason or ""] += 1
        self._standings.revise(standing, row.says)
