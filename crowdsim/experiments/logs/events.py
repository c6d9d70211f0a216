"""The events of a run's log, as they are read back. docs/log.md describes their fields."""

from typing import Literal, NotRequired, TypeAlias, TypedDict

from crowdsim.experiments.runs.log_header import LogHeader


class TaskEvent(TypedDict):
    """A task, with the facts that are hidden from strategies."""

    event: Literal["task"]
    task: str
    type: str
    gold: bool
    truth: str | None
    ease: float | None
    arrives_at: NotRequired[float]


class WorkerEvent(TypedDict):
    """A worker's account, with the facts that are hidden from strategies."""

    event: Literal["worker"]
    worker: str
    person: str
    group: str
    behavior: str
    honest: bool
    #: By task type.
    accuracy: list[float] | None
    price: float
    capacity: int | None
    crowd: str | None
    reputation: float | None
    model: NotRequired[bool]


class AssignmentEvent(TypedDict):
    """An assignment ended, with an answer or without one."""

    event: Literal["assignment"]
    requester: str
    worker: str
    task: str
    gold: bool
    assigned_at: float
    ended_at: float
    outcome: str
    label: str | None
    paid: float
    confidence: NotRequired[float]


class VisitEvent(TypedDict):
    """A worker left the market."""

    event: Literal["visit"]
    worker: str
    arrived_at: float
    left_at: float


class _RequesterEvent(TypedDict):
    """What the events of one requester share."""

    requester: str
    at: float


class DecisionEvent(_RequesterEvent):
    """A task was labelled. Its last decision is the one that counts."""

    event: Literal["decision"]
    task: str
    label: str | None
    reason: str


class BlockEvent(_RequesterEvent):
    """A worker was blocked."""

    event: Literal["block"]
    worker: str
    reason: NotRequired[str]


class NoteEvent(_RequesterEvent):
    """A note was made for the user."""

    event: Literal["note"]
    message: str


class RecordEvent(_RequesterEvent):
    """A strategy called `desk.record`."""

    event: Literal["record"]
    name: str
    value: float


class EndEvent(_RequesterEvent):
    """A requester's part of the run ended."""

    event: Literal["end"]
    reason: str
    #: In the order of the numbers that the strategy knew them by.
    workers: NotRequired[list[str]]


class FailureEvent(TypedDict):
    """A plugin failed, which ended the run."""

    event: Literal["failure"]
    message: str
    workers: NotRequired[list[str]]


LogEvent: TypeAlias = (
    LogHeader
    | TaskEvent
    | WorkerEvent
    | AssignmentEvent
    | VisitEvent
    | DecisionEvent
    | BlockEvent
    | NoteEvent
    | RecordEvent
    | EndEvent
    | FailureEvent
)
