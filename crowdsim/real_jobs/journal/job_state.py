"""The facts of a job as its journal gives them, with no strategy involved."""

import contextlib
import functools
import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import attrs
import orjson

from crowdsim._version import __version__
from crowdsim.common import limits
from crowdsim.common.errors import InputError, shown
from crowdsim.common.files import StrPath, locked
from crowdsim.common.parameters import Bounds
from crowdsim.common.validation import structure
from crowdsim.real_jobs import spreadsheet_damage
from crowdsim.real_jobs.journal import event_checks, storage
from crowdsim.real_jobs.journal.settings import Settings
from crowdsim.real_jobs.journal.storage import JOURNAL, Event
from crowdsim.real_jobs.journal.task_renames import with_renames

BATCHES, LOG, PAGE, SAMPLE = "batches", "events.jsonl", "status.html", "audit.csv"

#: Why an answer no longer counts. A rejected one is not paid for, and a withdrawn one is.
REJECTED, WITHDRAWN = "rejected", "withdrawn"

#: After one of these, a job that had ended may need more answers.
_CHANGES = ("settings", "limits", "items", "dropped")


class AnswerId(NamedTuple):
    task: str
    worker: str
    receipt: str | None


class Revision(NamedTuple):
    """What has become of an answer: its label, or else why it has none."""

    label: str | None
    reason: str | None = None
    confidence: float | None = None
    #: When the export that says so was last saved, in seconds since 1970.
    saved: float = 0.0

    def is_like(self, other: "Revision") -> bool:
        return self.label == other.label and self.reason == other.reason


class Paid(NamedTuple):
    """One answer, as the journal has it."""

    task: str
    worker: str
    label: str
    seconds: float | None
    confidence: float | None
    #: The platform's own id for it, if the export has one.
    receipt: str | None

    @property
    def id(self) -> AnswerId:
        return AnswerId(self.task, self.worker, self.receipt)


def settings_event(settings: Settings, kind: str = "settings") -> Event:
    """The job's whole settings from now on. A journal's first event is one, of the kind `start`."""
    plain = attrs.asdict(settings, filter=lambda _, value: value is not None)
    return Event(kind, {"crowdsim": __version__, "settings": plain})


def items_event(cells: Mapping[str, Sequence[str]]) -> Event:
    return Event("items", rows=[(task, orjson.dumps(row).decode()) for task, row in cells.items()])


def answers_asked(plan: Event) -> int:
    return sum(answers for _, _, answers in plan.rows)


def in_force(history: Sequence[Event]) -> list[Event]:
    """The events that have not been undone. An `undo` may itself be undone."""
    undone: set[int] = set()
    for number in range(len(history), 0, -1):
        if history[number - 1].kind == "undo" and number not in undone:
            undone.update([number, *history[number - 1].details["events"]])
    return [event for number, event in enumerate(history, 1) if number not in undone]


class JobState:
    def __init__(self, folder: Path, history: Sequence[Event]) -> None:
        self.folder, self.started_at = folder, history[0].at
        self.settings = structure(history[0].details["settings"], Settings)
        #: The whole journal, and those of its events that are in force.
        self.history = with_renames(history)
        self.events: list[Event] = []
        #: In a dry run, events are added in memory alone.
        self.is_dry = False
        #: By task: the item's cells as JSON, and the truth of those that are gold.
        self._cells: dict[str, str] = {}
        self.gold: dict[str, str] = {}
        #: By worker.
        self.crowds: dict[str, str | None] = {}
        #: From each other name that a worker has had in an export, to their name in the job.
        self.aliases: dict[str, str] = {}
        #: The workers whose answers are paid for, but do not count.
        self.dropped: set[str] = set()
        #: As they were first given. `now` says how each stands.
        self.answers: list[Paid] = []
        self.revisions: dict[AnswerId, list[Revision]] = {}
        #: By receipt: what an answer was changed to, or None if it was deleted.
        self.corrections: dict[str, str | None] = {}
        #: The plans that asked for something, and how many of them are known to be closed.
        self.batches: list[Event] = []
        self.closed = 0
        #: Whether the last batch's round is still going on.
        self.is_batch_out = False
        #: What has happened since the last plan.
        self.since_plan: list[Event] = []
        #: The exports that were read: the marks of the empty ones, and what intake noted of each.
        self.empty_exports: set[str] = set()
        self.exports: list[dict[str, Any]] = []
        self.ended: str | None = None
        self.kept: set[str] = set()
        self.sample: list[str] = []
        self.sample_size: int | None = None
        self.annotators: int | None = None
        self.checked: dict[str, str] = {}
        self.studio: dict[str, Any] | None = None
        for event in in_force(self.history):
            event_checks.check(event, self._cells, self.crowds, self.settings)
            self._absorb(event)

    @property
    def items(self) -> Sequence[str]:
        return list(self._cells)

    def __contains__(self, task: str) -> bool:
        return task in self._cells

    def cells(self, task: str) -> list[str]:
        try:
            cells: list[str] = orjson.loads(self._cells[task])
            if len(cells) == len(self.settings.columns) and set(map(type, cells)) == {str}:
                return cells
        except (TypeError, ValueError):
            pass
        raise _damaged(self.folder, f"the item {shown(task)} cannot be read")

    @functools.cached_property
    def has_ids_at_risk(self) -> bool:
        return any(map(spreadsheet_damage.is_at_risk, self._cells))

    def now(self, paid: Paid) -> Revision:
        if self.revisions and (revisions := self.revisions.get(paid.id)):
            return revisions[-1]
        label = self.corrections.get(paid.receipt or "", paid.label)
        return Revision(label, None if label else WITHDRAWN, paid.confidence)

    def paid_for(self) -> list[Paid]:
        if not self.revisions:
            return self.answers
        return [paid for paid in self.answers if self.now(paid).reason != REJECTED]

    def before(self, event: Event) -> "JobState":
        """The job as it was just before that event."""
        return JobState(self.folder, self.history[: self.history.index(event)])

    def tasks(self) -> list[str]:
        """The items that are not gold."""
        return [task for task in self._cells if task not in self.gold]

    def batch_path(self, number: int) -> Path:
        return self.folder / BATCHES / f"round-{number:03d}.csv"

    @property
    def batch_out(self) -> str | None:
        """The path of the batch that is waiting for answers, if one is."""
        return str(self.batch_path(len(self.batches))) if self.is_batch_out else None

    def add(self, *events: Event) -> None:
        """Only from inside `writing`."""
        events = tuple(storage.together(*events))
        if not self.is_dry:
            storage.append(self.folder, events)
        self.history += events
        for event in events:
            self._absorb(event)

    def raised_limits(self, budget: float | None, rounds: int | None) -> list[Event]:
        """The event that gives the job this budget and these rounds, unless it has them."""
        terms, raised = self.settings.terms, {}
        Bounds(above=0, at_most=limits.MONEY).check("--budget", budget)
        Bounds(1, limits.ROUNDS).check("--rounds", rounds)
        for name, now, new in (
            ("budget", terms.policy.budget, budget),
            ("rounds", terms.rounds, rounds),
        ):
            if new is not None and now is not None and new < now:
                raise InputError(
                    f"--{name} can only be raised here, and it is {now}; to lower it, use "
                    "`crowdsim job change`"
                )
            if new not in (None, now):
                raised[name] = new
        return [Event("limits", raised)] * bool(raised)

    def _absorb(self, event: Event) -> None:
        self.events.append(event)
        self.since_plan.append(event)
        details = event.details
        frees_money = event.kind == "closed" and self.ended == "budget"
        if event.kind in _CHANGES or details.get("reopens") or frees_money:
            self.ended = None
        match event.kind:
            case "items":
                self._cells.update(event.rows)
                vars(self).pop("has_ids_at_risk", None)
            case "gold":
                truths = self.gold | details["truths"]
                self.gold = {task: label for task, label in truths.items() if label is not None}
            case "answers":
                self.crowds |= details["crowds"]
                self.answers += map(Paid._make, event.rows)
                self.empty_exports.update(details.get("empty", ()))
                self.exports += details.get("exports", ())
                self.aliases |= details.get("aliases", {})
                for task, worker, receipt, *revision in details.get("revised", ()):
                    own = self.revisions.setdefault(AnswerId(task, worker, receipt), [])
                    own.append(Revision(*revision))
            case "dropped":
                self.dropped = set(details["workers"])
            case "corrections":
                self.corrections |= details["labels"]
            case "closed":
                self.closed = details["round"]
            case "plan":
                self.is_batch_out = bool(event.rows)
                self.batches += [event] * self.is_batch_out
                self.since_plan, self.ended = [], details.get("ended")
            case "keep":
                self.kept.update(details["workers"])
            case "sample":
                self.sample, self.sample_size = details["tasks"], details.get("size")
            case "settings":
                self.settings = structure(details["settings"], Settings)
            case "limits":
                self.settings = self.settings.within(**details)
            case "team":
                self.annotators = details["annotators"]
            case "checked":
                self.checked |= details["truths"]
            case "studio":
                self.studio = details


def is_job(folder: StrPath) -> bool:
    return (Path(folder) / JOURNAL).is_file()


def open_record(folder: StrPath) -> JobState:
    _check_is_job(folder)
    for rival in sorted(Path(folder).glob("journal*[Cc]onflict*")):
        warnings.warn(
            f"{rival}: a sync tool has kept two versions of the journal, so {JOURNAL} may lack "
            "answers. Hand in your latest exports again, and then remove that file",
            stacklevel=2,
        )
    history = storage.read(Path(folder))
    try:
        return JobState(Path(folder), history)
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        raise _damaged(Path(folder), error) from None


def _damaged(folder: Path, problem: object) -> InputError:
    return InputError(
        f"{folder / JOURNAL}: is damaged: {problem}. Restore it from a backup, and hand in your "
        "exports again"
    )


@contextlib.contextmanager
def writing(folder: StrPath) -> Iterator[JobState]:
    """One writer at a time. Readers need not wait."""
    _check_is_job(folder)
    with locked(Path(folder)):
        yield open_record(folder)


def _check_is_job(folder: StrPath) -> None:
    if not is_job(folder):
        raise InputError(f"{folder}: is not a job's folder; `crowdsim job start` makes one")
