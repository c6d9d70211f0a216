"""Detecting a damaged journal, by checking that each event names only things that the job has."""

from collections.abc import Container, Iterable

from crowdsim.common.errors import quoted
from crowdsim.real_jobs.journal.events import (
    AnswersEvent,
    BatchesClosedEvent,
    CheckedEvent,
    CorrectionsEvent,
    GivenUpEvent,
    GoldEvent,
    ItemsEvent,
    JournalEvent,
    PlanEvent,
)
from crowdsim.real_jobs.journal.settings import JobSettings

_NUMBERS = (int, float, type(None))


def check_event(
    event: JournalEvent, tasks: Container[str], workers: Iterable[str], settings: JobSettings
) -> None:
    """Raise ValueError if the event is damaged. The other arguments describe the job before it."""

    def check(what: str, values: Iterable[object], valid: Container[object]) -> None:
        for value in set(values):
            if value not in valid:
                raise ValueError(f"an event {quoted(event.kind)} has the {what} {quoted(value)}")

    labels, crowds = settings.options, [*settings.policy_file.prices, None]
    check("time", [type(event.at)], (float,))
    match event:
        case ItemsEvent():
            check("kind of id", (type(task) for task, _ in event.rows), (str,))
        case AnswersEvent(details=details):
            task, worker, label, *numbers, _ = list(zip(*event.rows, strict=True)) or [()] * 6
            check("task", task, tasks)
            check("worker", worker, {*workers, *details["crowds"]})
            check("label", label, labels)
            check("kind of number", (type(cell) for column in numbers for cell in column), _NUMBERS)
            check("crowd", details["crowds"].values(), crowds)
            check("label", (row[3] for row in details.get("revised", ())), [*labels, None])
        case PlanEvent():
            check("task", (row[0] for row in event.rows), tasks)
            check("crowd", (row[1] for row in event.rows), crowds)
            check("kind of number", (type(row[2]) for row in event.rows), (int,))
        case GoldEvent() | CheckedEvent():
            check("task", event.details["truths"], tasks)
            check("label", event.details["truths"].values(), [*labels, None])
        case CorrectionsEvent():
            check("label", event.details["labels"].values(), [*labels, None])
        case GivenUpEvent():
            check("task", event.details["tasks"], tasks)
        case BatchesClosedEvent():
            check("kind of number", [type(event.details["round"])], (int,))
