"""The facts of a job as its journal gives them, with no strategy involved."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import attrs
import orjson

from crowdsim import limits
from crowdsim._version import __version__
from crowdsim.errors import InputError
from crowdsim.files import StrPath, locked
from crowdsim.job import journal
from crowdsim.job.journal import JOURNAL, Event
from crowdsim.job.settings import Settings
from crowdsim.plugin.params import Bounds
from crowdsim.scenario.structure import structure

BATCHES, LOG, PAGE, SAMPLE = "batches", "events.jsonl", "status.html", "audit.csv"


class Paid(NamedTuple):
    """One answer, as the journal has it."""

    task: str
    worker: str
    label: str
    seconds: float | None
    confidence: float | None
    #: The platform's own id for it, if the export has one.
    receipt: str | None


def settings_event(settings: Settings, kind: str = "settings") -> Event:
    """The job's whole settings from now on. A journal's first event is one, of the kind `start`."""
    plain = attrs.asdict(settings, filter=lambda _, value: value is not None)
    return Event(kind, {"crowdsim": __version__, "settings": plain})


def items_event(cells: Mapping[str, Sequence[str]]) -> Event:
    return Event("items", rows=[(task, orjson.dumps(row).decode()) for task, row in cells.items()])


def answers_asked(plan: Event) -> int:
    return sum(answers for _, _, answers in plan.rows)


class Record:
    def __init__(self, folder: Path, events: Sequence[Event]) -> None:
        self.folder, self.started_at = folder, events[0].at
        self.settings = structure(events[0].details["settings"], Settings)
        self.events: list[Event] = []
        #: In a dry run, events are added in memory alone.
        self.is_dry = False
        #: By task: the item's cells as JSON, and the truth of those that are gold.
        self._cells: dict[str, str] = {}
        self.gold: dict[str, str] = {}
        #: By worker.
        self.crowds: dict[str, str | None] = {}
        self.answers: list[Paid] = []
        #: By receipt: what an answer was changed to, or None if it was deleted.
        self.corrections: dict[str, str | None] = {}
        #: The plans that asked for something, and how many of them are known to be closed.
        self.batches: list[Event] = []
        self.closed = 0
        #: What has happened since the last plan.
        self.since_plan: list[Event] = []
        self.empty_exports: set[str] = set()
        self.ended: str | None = None
        self.kept: set[str] = set()
        self.sample: list[str] = []
        self.sample_size: int | None = None
        self.annotators: int | None = None
        self.checked: dict[str, str] = {}
        self.studio: dict[str, Any] | None = None
        for event in events:
            self._absorb(event)

    @property
    def items(self) -> Sequence[str]:
        return list(self._cells)

    def __contains__(self, task: str) -> bool:
        return task in self._cells

    def cells(self, task: str) -> list[str]:
        return list(orjson.loads(self._cells[task]))

    def tasks(self) -> list[str]:
        """The items that are not gold."""
        return [task for task in self._cells if task not in self.gold]

    def batch_path(self, number: int) -> Path:
        return self.folder / BATCHES / f"round-{number:03d}.csv"

    def add(self, *events: Event) -> None:
        """Only from inside `writing`."""
        if not self.is_dry:
            journal.append(self.folder, events)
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
            if new is not None and (now is None or new < now):
                raise InputError(f"--{name} can only be raised, and it is {now or 'unlimited'}")
            if new not in (None, now):
                raised[name] = new
        return [Event("limits", raised)] * bool(raised)

    def _absorb(self, event: Event) -> None:
        self.events.append(event)
        self.since_plan.append(event)
        details = event.details
        match event.kind:
            case "items":
                self._cells.update(event.rows)
            case "gold":
                truths = self.gold | details["truths"]
                self.gold = {task: label for task, label in truths.items() if label is not None}
            case "answers":
                self.crowds |= details["crowds"]
                self.answers += map(Paid._make, event.rows)
                self.empty_exports.update(details.get("empty", ()))
            case "corrections":
                self.corrections |= details["labels"]
            case "closed":
                self.closed = details["round"]
            case "plan":
                self.batches += [event] * bool(event.rows)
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


def open_record(folder: StrPath) -> Record:
    _check_is_job(folder)
    events = journal.read(Path(folder))
    try:
        return Record(Path(folder), events)
    except (LookupError, TypeError, ValueError) as error:
        raise InputError(f"{Path(folder) / JOURNAL}: is damaged: {error}") from None


@contextlib.contextmanager
def writing(folder: StrPath) -> Iterator[Record]:
    """One writer at a time. Readers need not wait."""
    _check_is_job(folder)
    with locked(Path(folder)):
        yield open_record(folder)


def _check_is_job(folder: StrPath) -> None:
    if not is_job(folder):
        raise InputError(f"{folder}: is not a job's folder; `crowdsim job start` makes one")
