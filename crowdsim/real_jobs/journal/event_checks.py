"""Checking that an event of the journal names only things that the job has."""

from collections.abc import Container, Iterable

from crowdsim.common.errors import shown
from crowdsim.real_jobs.journal.settings import Settings
from crowdsim.real_jobs.journal.storage import Event

_NUMBERS = (int, float, type(None))


def check(event: Event, tasks: Container[str], workers: Iterable[str], settings: Settings) -> None:
    """Raises ValueError. The other arguments describe the job before the event."""

    def known(kind: str, names: Iterable[object], valid: Container[object]) -> None:
        for name in set(names):
            if name not in valid:
                raise ValueError(f"an event {shown(event.kind)} has the {kind} {shown(name)}")

    details, labels, crowds = event.details, settings.terms.options, [*settings.terms.prices, None]
    known("time", [type(event.at)], (float,))
    match event.kind:
        case "items":
            known("kind of id", (type(task) for task, _ in event.rows), (str,))
        case "answers":
            task, worker, label, *numbers, _ = list(zip(*event.rows, strict=True)) or [()] * 6
            known("task", task, tasks)
            known("worker", worker, {*workers, *details["crowds"]})
            known("label", label, labels)
            known("kind of number", (type(one) for own in numbers for one in own), _NUMBERS)
            known("crowd", details["crowds"].values(), crowds)
            known("label", (one[3] for one in details.get("revised", ())), [*labels, None])
        case "plan":
            known("task", (row[0] for row in event.rows), tasks)
            known("crowd", (row[1] for row in event.rows), crowds)
            known("kind of number", (type(row[2]) for row in event.rows), (int,))
        case "gold" | "checked":
            known("task", details["truths"], tasks)
            known("label", details["truths"].values(), [*labels, None])
        case "corrections":
            known("label", details["labels"].values(), [*labels, None])
        case "given up":
            known("task", details["tasks"], tasks)
        case "closed":
            known("kind of number", [type(details["round"])], (int,))
