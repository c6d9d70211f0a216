"""The kinds of event that a job's journal holds, each with the shape of its details and rows.

The kinds and the keys are stored, so none of them can be renamed. A key is `NotRequired` if only
some events of its kind have it, or if older journals lack it.
"""

import time
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Generic, Never, NotRequired, TypeAlias, TypedDict, TypeVar, cast

import attrs
import orjson

from crowdsim._version import __version__
from crowdsim.common.json_types import Document
from crowdsim.real_jobs.journal.settings import JobSettings

DetailsT = TypeVar("DetailsT", bound=Mapping[str, object], covariant=True)
RowT = TypeVar("RowT", covariant=True)

#: A task, and its item's cells as a JSON array.
StoredItem = tuple[str, str]
#: The fields of a `JobAnswer`.
StoredAnswer = tuple[str, str, str, float | None, float | None, str | None]
#: A task, the crowd to ask (None for anyone), and the number of answers wanted.
StoredRequest = tuple[str, str | None, int]
#: The fields of an `AnswerId`, and then those of a `Revision`.
StoredRevision = tuple[str, str, str | None, str | None, str | None, float | None, float]


@attrs.frozen(eq=False)
class BaseJournalEvent(Generic[DetailsT, RowT]):
    """One thing that happened to a job. Each kind of event is a subclass."""

    kind: ClassVar[str]
    #: Stored as JSON.
    details: DetailsT
    #: Stored in a table of their own, because they can be many. Each begins with a task.
    rows: Sequence[RowT] = ()
    #: In seconds since 1970.
    at: float = attrs.field(factory=time.time)


#: An event of any kind.
JournalEvent: TypeAlias = BaseJournalEvent[Mapping[str, object], tuple[Any, ...]]


class NoDetails(TypedDict):
    """The details of an event that has none."""


# What the user gives a job


class SettingsDetails(TypedDict):
    """All of a job's settings, and the release of crowdsim that wrote them."""

    crowdsim: str
    #: The fields of `JobSettings`. They are checked when they are read.
    settings: Document


class JobStartEvent(BaseJournalEvent[SettingsDetails, Never]):
    """The job was created. This is every journal's first event."""

    kind = "start"


class SettingsEvent(BaseJournalEvent[SettingsDetails, Never]):
    """The job's settings were replaced."""

    kind = "settings"


class LimitsDetails(TypedDict, total=False):
    """The limits that have changed."""

    budget: float
    rounds: int


class LimitsEvent(BaseJournalEvent[LimitsDetails, Never]):
    """The budget or the number of rounds was set or raised."""

    kind = "limits"


class ItemsEvent(BaseJournalEvent[NoDetails, StoredItem]):
    """Items were added."""

    kind = "items"


class GoldDetails(TypedDict):
    """The true labels of gold tasks."""

    #: By task. None means that the task is no longer gold.
    truths: Mapping[str, str | None]
    #: True if they came with the job's own items, though the job now follows a project.
    given: NotRequired[bool]


class GoldEvent(BaseJournalEvent[GoldDetails, Never]):
    """Tasks became gold, or stopped being gold."""

    kind = "gold"


class WorkerListDetails(TypedDict):
    """Some of the job's workers."""

    workers: list[str]


class DroppedWorkersEvent(BaseJournalEvent[WorkerListDetails, Never]):
    """From now on, exactly these workers' answers are paid for but do not count."""

    kind = "dropped"


class KeptWorkersEvent(BaseJournalEvent[WorkerListDetails, Never]):
    """These workers were taken off the list of those whom the policy would stop using."""

    kind = "keep"


class UndoDetails(TypedDict):
    """The events that are taken back, by their numbers in the journal, which start at 1."""

    events: list[int]


class UndoEvent(BaseJournalEvent[UndoDetails, Never]):
    """Earlier events were taken back. A redo is an undo of an undo."""

    kind = "undo"


# Answers and rounds


class ExportColumns(TypedDict):
    """An export's file name, and the columns that were read from it, by role."""

    file: str
    columns: dict[str, str]


class ExportFacts(TypedDict):
    """What is remembered of an export, so that a copy or a correction of it can be recognised."""

    digest: str
    #: When the file was last saved, in seconds since 1970.
    saved: float
    #: How many new answers it gave.
    answers: int
    #: Only for a file with no worker column: whose it is, a hash of its folder, and its name.
    worker: NotRequired[str]
    folder: NotRequired[str]
    name: NotRequired[str]


class AnswersDetails(TypedDict):
    """What came with new answers. Those from Label Studio have only `crowds`."""

    read: NotRequired[list[ExportColumns]]
    #: A hash of the path of each export that held no answers.
    empty: NotRequired[list[str]]
    exports: NotRequired[list[ExportFacts]]
    #: The crowd of each new worker.
    crowds: dict[str, str | None]
    #: From each newly seen other name of a worker, to their name in the job.
    aliases: NotRequired[dict[str, str]]
    revised: NotRequired[list[StoredRevision]]
    #: Whether a job that had ended may need more answers after this.
    reopens: NotRequired[bool]


class AnswersEvent(BaseJournalEvent[AnswersDetails, StoredAnswer]):
    """New answers came in, or earlier ones were revised."""

    kind = "answers"


class PlanDetails(TypedDict, total=False):
    """Why the job has ended, if it has."""

    ended: str


class PlanEvent(BaseJournalEvent[PlanDetails, StoredRequest]):
    """The strategy was asked what it wants next. A plan that has rows is a batch."""

    kind = "plan"

    @property
    def answers_asked(self) -> int:
        return sum(answers for _, _, answers in self.rows)


class RoundEndEvent(BaseJournalEvent[NoDetails, Never]):
    """The current round ended."""

    kind = "round"


class ClosedDetails(TypedDict):
    """The last round whose batch is closed."""

    round: int


class BatchesClosedEvent(BaseJournalEvent[ClosedDetails, Never]):
    """The user said that no more answers will come for the batches up to a round."""

    kind = "closed"


# Audits


class SampleDetails(TypedDict):
    """The tasks of an audit's sample."""

    tasks: list[str]
    #: How many tasks were asked for.
    size: NotRequired[int]
    #: The number of the random order of the tasks that the sample is the first part of.
    order: NotRequired[int]


class SampleEvent(BaseJournalEvent[SampleDetails, Never]):
    """An audit's sample was drawn."""

    kind = "sample"


class CheckedDetails(TypedDict):
    """The true labels that an expert found, by task."""

    truths: dict[str, str]


class CheckedEvent(BaseJournalEvent[CheckedDetails, Never]):
    """An expert's checked sample was handed in."""

    kind = "checked"


# Label Studio


class ProjectDetails(TypedDict):
    """The Label Studio project, and the question of it, that a job follows."""

    project: int
    created_at: str
    question: str
    #: Whether the job was started from the project, and so takes its items from there.
    owns_items: bool


class ProjectEvent(BaseJournalEvent[ProjectDetails, Never]):
    """The job began to follow a Label Studio project."""

    kind = "studio"


class OriginsDetails(TypedDict):
    """What has been learnt of where tasks and annotations came from."""

    #: Whether imported annotations that are marked as ground truth are "answers" or "gold".
    imported: str
    #: By the job's name for a task: the key of the server's task.
    tasks: dict[str, str]
    #: These three list the keys of annotations.
    marked_by_import: list[str]
    unmarked: list[str]
    from_predictions: list[str]


class OriginsEvent(BaseJournalEvent[OriginsDetails, Never]):
    """Facts were seen that the server may later forget."""

    kind = "origins"


class CorrectionsDetails(TypedDict):
    """By receipt: an answer's new label, or None if it no longer has one."""

    labels: dict[str, str | None]


class CorrectionsEvent(BaseJournalEvent[CorrectionsDetails, Never]):
    """Annotations were edited or deleted on the server."""

    kind = "corrections"


class TeamSizeDetails(TypedDict):
    """The value of --annotators."""

    annotators: int | None


class TeamSizeEvent(BaseJournalEvent[TeamSizeDetails, Never]):
    """The user said how many people label."""

    kind = "team"


class GivenUpDetails(TypedDict):
    """The tasks that were given up, and how many people were labelling at the time."""

    tasks: list[str]
    team: int


class GivenUpEvent(BaseJournalEvent[GivenUpDetails, Never]):
    """Open tasks were given up, because they are deleted or nobody is left to answer them."""

    kind = "given up"


class RenamesDetails(TypedDict):
    """By a task's old name: its new one, or None if the task is gone."""

    names: dict[str, str | None]


class RenamesEvent(BaseJournalEvent[RenamesDetails, Never]):
    """Deleted tasks were renamed, because new tasks have taken their ids."""

    kind = "renamed"


_CLASSES = {cls.kind: cls for cls in BaseJournalEvent.__subclasses__()}


def stored_event(
    kind: str, details: Document, rows: Sequence[tuple[Any, ...]], at: float
) -> JournalEvent:
    """An event as it is read from the journal. One of an unknown kind only keeps its place."""
    cls = _CLASSES.get(kind) or type("UnknownEvent", (BaseJournalEvent,), {"kind": kind})
    return cast(JournalEvent, cls(details, rows, at))


def settings_details(settings: JobSettings) -> SettingsDetails:
    plain = attrs.asdict(settings, filter=lambda _, value: value is not None)
    return {"crowdsim": __version__, "settings": plain}


def items_event(cells: Mapping[str, Sequence[str]]) -> ItemsEvent:
    """The event that adds these items, which are given as each task's cells."""
    return ItemsEvent({}, [(task, orjson.dumps(row).decode()) for task, row in cells.items()])


def at_one_time(*events: JournalEvent) -> list[JournalEvent]:
    """One command's events, all with the time of the last. That is how `undo` finds them."""
    return [attrs.evolve(event, at=events[-1].at) for event in events]


def in_force(history: Sequence[JournalEvent]) -> list[JournalEvent]:
    """The events that have not been undone. An undo may itself be undone."""
    undone: set[int] = set()
    for number in range(len(history), 0, -1):
        if isinstance(event := history[number - 1], UndoEvent) and number not in undone:
            undone.update([number, *event.details["events"]])
    return [event for number, event in enumerate(history, 1) if number not in undone]
