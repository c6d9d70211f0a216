"""Comparing an export with what is recorded: which rows are new, and which revise an answer."""

import functools
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from crowdsim.real_jobs.batches.answer_index import AnswerHistory, AnswerIndex
from crowdsim.real_jobs.journal.answers import REJECTED, WITHDRAWN, JobAnswer, Revision
from crowdsim.real_jobs.journal.job_state import JobState

#: Why a row changed nothing.
ALREADY_IN, OUTDATED, STILL_REJECTED = "already in", "outdated", "rejected before"
SECOND_ANSWER = "changed from the worker's first, which stands"


class ExportRow(NamedTuple):
    """A row of an export in the job's own names, and the version of the answer that it gives."""

    answer: JobAnswer
    revision: Revision
    is_approved: bool = False


class AnswerMatcher:
    """Adds exports' rows to the index as new answers or revisions, and counts those left out."""

    def __init__(self, job: JobState, index: AnswerIndex, *, is_latest: bool) -> None:
        """With `is_latest`, the exports overrule whatever is recorded."""
        self._job, self._index, self._is_latest = job, index, is_latest
        #: The rows that gave no new answer, by reason; and what became of recorded answers.
        self.left_out: Counter[str] = Counter()
        self.revised: Counter[str] = Counter()
        self.second_answers = 0

    def take(self, rows: Sequence[ExportRow], *, is_old: bool) -> None:
        """Take in one export's rows. `is_old` says that just these rows have been read before."""
        index, with_new_work = self._index, self._workers_with_new_work(rows)
        rows_by_answer: defaultdict[AnswerHistory, list[ExportRow]] = defaultdict(list)
        for row in rows:
            if matching := index.matching(row.answer):
                same = [known for known in matching[1:] if known.current.is_like(row.revision)]
                rows_by_answer[(same or matching)[0]].append(row)
            elif row.revision.label:
                self.second_answers += any(
                    known.current.label for known in index.of(row.answer.task, row.answer.worker)
                )
                rows_by_answer[index.add(row.answer, row.revision.saved)].append(row)
                self.left_out[ALREADY_IN] -= 1  # It is counted below, with any repeat of it.
            elif row.revision.reason == REJECTED:
                index.reject_unread(row.answer, row.revision)
        for history, its_rows in rows_by_answer.items():
            if (change := self._changing_row(history, its_rows, with_new_work)) is None:
                continue
            revision = change.revision
            if revision.reason == REJECTED:  # The reader has counted it as left out.
                self.left_out[REJECTED] -= 1
            if (is_old or revision.saved < history.current.saved) and not self._is_latest:
                self.left_out[OUTDATED] += 1
            elif history.is_rejected_as(revision.label) and not change.is_approved:
                self.left_out[STILL_REJECTED] += 1
            else:
                self._revise(history, change)

    def _workers_with_new_work(self, rows: Sequence[ExportRow]) -> set[str]:
        """The workers for whom the export is new work, and not their old work over again."""
        index, given, again = self._index, Counter[str](), Counter[str]()
        for row in rows:
            given[row.answer.worker] += 1
            again[row.answer.worker] += row.answer[:2] in index
        return {
            worker
            for worker, count in given.items()
            if 2 * again[worker] < min(count, len(index.workers.get(worker, ())))
        }

    @functools.cached_property
    def _asked_again(self) -> set[str]:
        """The tasks of the last batch, unless that is the first."""
        return {row[0] for batch in self._job.batches[1:][-1:] for row in batch.rows}

    def _changing_row(
        self, history: AnswerHistory, rows: Sequence[ExportRow], with_new_work: set[str]
    ) -> ExportRow | None:
        """Of an export's rows for one answer, the one that changes it, if any does."""
        if len(rows) == 1 and history.current.is_like(rows[0].revision):
            self.left_out[ALREADY_IN] += bool(history.current.label)
            return None
        labelled = [row for row in rows if row.revision.label]
        unchanged = (row for row in labelled if history.current.is_like(row.revision))
        row = next(unchanged, rows[0])
        task, worker, _ = history.id
        has_receipt = row.answer.receipt is not None and row.answer.receipt == history.id.receipt
        # With no receipt to tell, a new label on a task that went out again is a second answer.
        is_second = not has_receipt and worker in with_new_work and task in self._asked_again
        is_about_another = (
            (is_second and history.current.label is not None)
            if row.revision.label
            else (row.revision.reason == WITHDRAWN and not (has_receipt and history.current.label))
        )
        changes = not (history.current.is_like(row.revision) or is_about_another)
        for other in labelled:
            if not (changes and other is row):
                is_known = history.current.is_like(other.revision)
                self.left_out[ALREADY_IN if is_known else SECOND_ANSWER] += 1
        return row if changes else None

    def _revise(self, history: AnswerHistory, row: ExportRow) -> None:
        if not history.is_recorded:
            self._index.add_rejected(history, row.answer)
        elif row.revision.label:
            self.revised["corrected" if history.current.label else "restored"] += 1
        else:
            self.revised[row.revision.reason or ""] += 1
        self._index.revise(history, row.revision)
