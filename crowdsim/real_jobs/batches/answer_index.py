"""An index of a job's answers and their revisions, kept up to date while exports are read."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence

import attrs

from crowdsim.real_jobs.journal.answers import REJECTED, AnswerId, JobAnswer, Revision
from crowdsim.real_jobs.journal.events import AnswersEvent
from crowdsim.real_jobs.journal.job_state import JobState


@attrs.define(eq=False)
class AnswerHistory:
    """One answer, with its current version and all its earlier ones."""

    id: AnswerId
    current: Revision
    #: Its earlier versions, oldest first.
    past: tuple[Revision, ...] = ()
    #: An answer that was rejected before it was first read has no row in the journal.
    is_recorded: bool = True

    def is_rejected_as(self, label: str | None) -> bool:
        """Whether a row with this label is the rejected answer, and not another try."""
        is_same = self.id.receipt or not self.is_recorded or label in self.labels
        return self.current.reason == REJECTED and bool(is_same)

    @property
    def labels(self) -> set[str]:
        """Every label that the answer has had."""
        return {revision.label for revision in (*self.past, self.current) if revision.label}


class AnswerIndex:
    """The journal's answers and those read since, by task and worker and by receipt."""

    def __init__(self, job: JobState) -> None:
        #: The answers and the revisions that are not in the journal yet.
        self.new: list[JobAnswer] = []
        self.revised: dict[AnswerId, Revision] = {}
        #: By worker: their answers, as first given.
        self.workers: dict[str, list[JobAnswer]] = {}
        self._by_pair: dict[tuple[str, str], list[AnswerHistory]] = {}
        self._by_receipt: defaultdict[str, list[JobAnswer]] = defaultdict(list)
        for answer, saved in zip(job.answers, _times_saved(job), strict=True):
            self._insert(answer, saved)
        for answer_id, revisions in job.revisions.items():
            for revision in revisions:
                self._revise(self._history_of(answer_id), revision)

    def __contains__(self, pair: object) -> bool:
        return pair in self._by_pair

    def of(self, task: str, worker: str) -> Sequence[AnswerHistory]:
        """The worker's answers to the task."""
        return self._by_pair.get((task, worker), ())

    def with_receipt(self, receipt: str) -> Sequence[JobAnswer]:
        return self._by_receipt.get(receipt, ())

    def matching(self, row: JobAnswer) -> Sequence[AnswerHistory]:
        """The known answers that this row may be. Only different receipts tell two apart."""
        histories = self.of(row.task, row.worker)
        if row.receipt is None:
            return histories
        same_receipt = [history for history in histories if history.id.receipt == row.receipt]
        return same_receipt or [history for history in histories if history.id.receipt is None]

    def add(self, answer: JobAnswer, saved: float) -> AnswerHistory:
        """Add a new answer, from an export that was saved at that time."""
        self.new.append(answer)
        return self._insert(answer, saved)

    def revise(self, history: AnswerHistory, revision: Revision) -> None:
        self.revised[history.id] = revision
        self._revise(history, revision)

    def reject_unread(self, row: JobAnswer, rejection: Revision) -> None:
        """Note the rejection of an unknown answer, so that an older export cannot bring it in."""
        self.revise(self._history_of(row.id), rejection)

    def add_rejected(self, history: AnswerHistory, row: JobAnswer) -> None:
        """Give the journal a row for an answer that it knows only as rejected."""
        self.new.append(answer := row._replace(receipt=history.id.receipt))
        self.workers.setdefault(answer.worker, []).append(answer)
        history.is_recorded = True

    def _insert(self, answer: JobAnswer, saved: float) -> AnswerHistory:
        history = AnswerHistory(answer.id, Revision(answer.label, None, answer.confidence, saved))
        self._by_pair.setdefault((answer.task, answer.worker), []).append(history)
        self.workers.setdefault(answer.worker, []).append(answer)
        if answer.receipt:
            self._by_receipt[answer.receipt].append(answer)
        return history

    def _history_of(self, answer_id: AnswerId) -> AnswerHistory:
        """The answer's history. An answer that has no row in the journal starts as rejected."""
        histories = self._by_pair.setdefault((answer_id.task, answer_id.worker), [])
        for history in histories:
            if history.id == answer_id:
                return history
        histories.append(AnswerHistory(answer_id, Revision(None, REJECTED), is_recorded=False))
        return histories[-1]

    def _revise(self, history: AnswerHistory, revision: Revision) -> None:
        history.past += (history.current,)
        history.current = revision


def _times_saved(job: JobState) -> Iterator[float]:
    """For each answer: when its export was saved, or 0 if the journal does not say."""
    for event in job.events:
        if not isinstance(event, AnswersEvent):
            continue
        if "exports" not in event.details:
            yield from itertools.repeat(0.0, len(event.rows))
        for export in event.details.get("exports", ()):
            yield from itertools.repeat(export["saved"], export["answers"])
