"""The state of a job as its journal gives it, with no strategy involved, and opening a job."""

import contextlib
import functools
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import cast

import orjson

from crowdsim.common.errors import InputError, quoted
from crowdsim.common.files import StrPath, locked
from crowdsim.common.key_validation import structure
from crowdsim.real_jobs import spreadsheet_damage
from crowdsim.real_jobs.file_names import BATCHES_FOLDER, JOURNAL
from crowdsim.real_jobs.journal import sqlite_storage
from crowdsim.real_jobs.journal.answers import REJECTED, WITHDRAWN, AnswerId, JobAnswer, Revision
from crowdsim.real_jobs.journal.event_checks import check_event
from crowdsim.real_jobs.journal.events import (
    AnswersEvent,
    BatchesClosedEvent,
    CheckedEvent,
    CorrectionsEvent,
    DroppedWorkersEvent,
    ExportFacts,
    GoldEvent,
    ItemsEvent,
    JobStartEvent,
    JournalEvent,
    KeptWorkersEvent,
    LimitsEvent,
    PlanEvent,
    ProjectDetails,
    ProjectEvent,
    SampleEvent,
    SettingsEvent,
    TeamSizeEvent,
    at_one_time,
    in_force,
)
from crowdsim.real_jobs.journal.settings import JobSettings
from crowdsim.real_jobs.journal.task_renames import with_renames

#: After one of these, a job that had ended may need more answers.
_REOPENING = (SettingsEvent, LimitsEvent, ItemsEvent, DroppedWorkersEvent)


class JobState:
    """A job's settings, items, answers and batches, found by applying its events in order."""

    def __init__(self, folder: Path, history: Sequence[JournalEvent]) -> None:
        first = cast(JobStartEvent, history[0])
        self.folder, self.started_at = folder, first.at
        self.settings = structure(first.details["settings"], JobSettings)
        #: The whole journal, and those of its events that have not been undone.
        self.history = with_renames(history)
        self.events: list[JournalEvent] = []
        #: In a dry run, events are added in memory alone.
        self.is_dry_run = False
        #: By task: the item's cells as JSON, and the truth of those that are gold.
        self._cells: dict[str, str] = {}
        self.gold: dict[str, str] = {}
        #: The crowd of every worker.
        self.crowds: dict[str, str | None] = {}
        #: From each other name that a worker has had in an export, to their name in the job.
        self.aliases: dict[str, str] = {}
        #: The workers whose answers are paid for, but do not count.
        self.dropped_workers: set[str] = set()
        #: The workers whom the user has taken off the list of those to stop using.
        self.kept_workers: set[str] = set()
        #: The answers as they were first given. `current_revision` has what became of each.
        self.answers: list[JobAnswer] = []
        self.revisions: dict[AnswerId, list[Revision]] = {}
        #: By receipt: what an answer was changed to on Label Studio, or None if it was deleted.
        self.corrections: dict[str, str | None] = {}
        #: The plans that asked for something, and how many of them are known to be closed.
        self.batches: list[PlanEvent] = []
        self.closed_batches = 0
        #: Whether the last batch's round is still going on.
        self.is_batch_out = False
        #: What has happened since the last plan.
        self.since_plan: list[JournalEvent] = []
        #: The exports that were read, and the hashed paths of those that were empty.
        self.exports: list[ExportFacts] = []
        self.empty_exports: set[str] = set()
        #: Why the job has ended, or None while it goes on.
        self.ended: str | None = None
        #: The audit's last sample, the size asked for, and the expert's true labels by task.
        self.sample: list[str] = []
        self.sample_size: int | None = None
        self.checked: dict[str, str] = {}
        #: The Label Studio project that the job follows, and the value of --annotators.
        self.project: ProjectDetails | None = None
        self.annotators: int | None = None
        for event in in_force(self.history):
            check_event(event, self._cells, self.crowds, self.settings)
            self._apply(event)

    @property
    def is_live(self) -> bool:
        """Whether its answers come from a Label Studio project, and not from exports."""
        return self.project is not None

    @property
    def items(self) -> Sequence[str]:
        """The ids of all the items, gold included."""
        return list(self._cells)

    def tasks(self) -> list[str]:
        """The ids of the items that are not gold."""
        return [task for task in self._cells if task not in self.gold]

    def __contains__(self, task: str) -> bool:
        return task in self._cells

    def cells(self, task: str) -> list[str]:
        """The item's row, in the order of `settings.columns`."""
        try:
            cells: list[str] = orjson.loads(self._cells[task])
            if len(cells) == len(self.settings.columns) and set(map(type, cells)) == {str}:
                return cells
        except (TypeError, ValueError):
            pass
        raise _damage_error(self.folder, f"the item {quoted(task)} cannot be read")

    @functools.cached_property
    def has_ids_at_risk(self) -> bool:
        """Whether a spreadsheet might change any of the items' ids."""
        return any(map(spreadsheet_damage.is_at_risk, self._cells))

    def current_revision(self, answer: JobAnswer) -> Revision:
        """The answer after any corrections, rejections and withdrawals."""
        if self.revisions and (revisions := self.revisions.get(answer.id)):
            return revisions[-1]
        label = self.corrections.get(answer.receipt or "", answer.label)
        return Revision(label, None if label else WITHDRAWN, answer.confidence)

    def paid_answers(self) -> list[JobAnswer]:
        """All the answers but those that are rejected."""
        if not self.revisions:
            return self.answers
        return [
            answer for answer in self.answers if self.current_revision(answer).reason != REJECTED
        ]

    def before(self, event: JournalEvent) -> "JobState":
        """The job as it was just before that event."""
        return JobState(self.folder, self.history[: self.history.index(event)])

    def batch_path(self, number: int) -> Path:
        return self.folder / BATCHES_FOLDER / f"round-{number:03d}.csv"

    @property
    def waiting_batch_path(self) -> str | None:
        """The path of the batch that is waiting for answers, if one is."""
        return str(self.batch_path(len(self.batches))) if self.is_batch_out else None

    def add(self, *events: JournalEvent) -> None:
        """Store the events and apply them. The job must come from `open_job_to_write`."""
        events = tuple(at_one_time(*events))
        if not self.is_dry_run:
            sqlite_storage.append(self.folder, events)
        self.history += events
        for event in events:
            self._apply(event)

    def _apply(self, event: JournalEvent) -> None:
        self.events.append(event)
        self.since_plan.append(event)
        frees_money = isinstance(event, BatchesClosedEvent) and self.ended == "budget"
        if isinstance(event, _REOPENING) or event.details.get("reopens") or frees_money:
            self.ended = None
        match event:
            case ItemsEvent():
                self._cells.update(event.rows)
                vars(self).pop("has_ids_at_risk", None)
            case GoldEvent():
                truths = {**self.gold, **event.details["truths"]}
                self.gold = {task: label for task, label in truths.items() if label is not None}
            case AnswersEvent():
                self._apply_answers(event)
            case DroppedWorkersEvent():
                self.dropped_workers = set(event.details["workers"])
            case CorrectionsEvent():
                self.corrections |= event.details["labels"]
            case BatchesClosedEvent():
                self.closed_batches = event.details["round"]
            case PlanEvent():
                self.is_batch_out = bool(event.rows)
                self.batches += [event] * self.is_batch_out
                self.since_plan, self.ended = [], event.details.get("ended")
            case KeptWorkersEvent():
                self.kept_workers.update(event.details["workers"])
            case SampleEvent():
                self.sample, self.sample_size = event.details["tasks"], event.details.get("size")
            case SettingsEvent():
                self.settings = structure(event.details["settings"], JobSettings)
            case LimitsEvent():
                self.settings = self.settings.with_limits(**event.details)
            case TeamSizeEvent():
                self.annotators = event.details["annotators"]
            case CheckedEvent():
                self.checked |= event.details["truths"]
            case ProjectEvent():
                self.project = event.details

    def _apply_answers(self, event: AnswersEvent) -> None:
        details = event.details
        self.crowds |= details["crowds"]
        self.answers += map(JobAnswer._make, event.rows)
        self.empty_exports.update(details.get("empty", ()))
        self.exports += details.get("exports", ())
        self.aliases |= details.get("aliases", {})
        for row in details.get("revised", ()):
            self.revisions.setdefault(AnswerId(*row[:3]), []).append(Revision(*row[3:]))


def is_job(folder: StrPath) -> bool:
    return (Path(folder) / JOURNAL).is_file()


def open_job(folder: StrPath) -> JobState:
    """Read a job's journal. It takes no lock, so it need not wait for a writer."""
    _check_is_job(folder)
    for conflicted_copy in sorted(Path(folder).glob("journal*[Cc]onflict*")):
        warnings.warn(
            f"{conflicted_copy}: a sync tool has kept two versions of the journal, so {JOURNAL} "
            "may lack answers. Hand in your latest exports again, and then remove that file",
            stacklevel=2,
        )
    history = sqlite_storage.read(Path(folder))
    try:
        return JobState(Path(folder), history)
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        raise _damage_error(Path(folder), error) from None


@contextlib.contextmanager
def open_job_to_write(folder: StrPath) -> Iterator[JobState]:
    """Open a job and lock its folder, so that it has one writer at a time."""
    _check_is_job(folder)
    with locked(Path(folder)):
        yield open_job(folder)


def _check_is_job(folder: StrPath) -> None:
    if not is_job(folder):
        raise InputError(f"{folder}: is not a job's folder; `crowdsim job start` makes one")


def _damage_error(folder: Path, problem: object) -> InputError:
    return InputError(
        f"{folder / JOURNAL}: is damaged: {problem}. Restore it from a backup, and hand in your "
        "exports again"
    )
