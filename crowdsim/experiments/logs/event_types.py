"""Every event that a run's log can hold. docs/log.md describes their fields.

Those that are built field by field are defined beside the code that writes them.
"""

from typing import Literal, NotRequired, TypeAlias, TypedDict

from crowdsim.experiments.runs.log_header import LogHeader
from crowdsim.simulator.market.log_events import AssignmentEvent, TaskEvent, VisitEvent, WorkerEvent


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
