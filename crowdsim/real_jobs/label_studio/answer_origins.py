"""Where each task and annotation came from: a person, an import or a model.

The server forgets this when an annotation is edited or a prediction is deleted, so what was first
seen is kept in the journal.
"""

from collections.abc import Mapping
from typing import Any

from crowdsim.real_jobs.journal.job_state import JobState
from crowdsim.real_jobs.journal.storage import Event
from crowdsim.real_jobs.label_studio.project import Annotation, Task
from crowdsim.real_jobs.name_lookup import Names

#: What imported annotations that are marked as ground truth may count as.
ANSWERS, GOLD = "answers", "gold"

_KIND = "origins"


class Origins:
    def __init__(self, imports_are: str) -> None:
        self.imports_are = imports_are
        self._journalled: str | None = None
        #: By the job's name for a task: the key of the server's task.
        self.keys: dict[str, str] = {}
        #: The keys of annotations.
        self._marked_by_import: set[str] = set()
        self._from_predictions: set[str] = set()

    @classmethod
    def of(cls, record: JobState, tasks: Mapping[str, Task], imports_are: str | None) -> "Origins":
        origins = cls(ANSWERS)
        for event in record.events:
            if event.kind == _KIND:
                origins._absorb(event.details)
        # A job from before origins were journalled keeps the gold that it took from an import.
        has_imported_gold = record.studio is not None and any(
            origins.imported_marks(tasks[name]) for name in record.gold if name in tasks
        )
        default = origins._journalled or (GOLD if has_imported_gold else ANSWERS)
        origins.imports_are = imports_are or default
        return origins

    def _absorb(self, details: Mapping[str, Any]) -> None:
        self._journalled = details["imported"]
        self.keys |= details["tasks"]
        self._marked_by_import.update(details["marked_by_import"])
        self._marked_by_import.difference_update(details["unmarked"])
        self._from_predictions.update(details["from_predictions"])

    def learn(self, tasks: Mapping[str, Task]) -> list[Event]:
        """The event for whatever is new about these."""
        # If one of these is marked again, that is somebody's own doing.
        unmarked = {a.key for task in tasks.values() for a in task.annotations if not a.is_marked}
        marked = {one.key for task in tasks.values() for one in self.imported_marks(task)}
        copied = {a.key for task in tasks.values() for a in task.annotations if self.is_models(a)}
        new = {
            "tasks": {name: t.key for name, t in tasks.items() if self.keys.get(name) != t.key},
            "marked_by_import": sorted(marked - self._marked_by_import),
            "unmarked": sorted(unmarked & self._marked_by_import),
            "from_predictions": sorted(copied - self._from_predictions),
        }
        if not any(new.values()) and self.imports_are == self._journalled:
            return []
        self._absorb(details := {"imported": self.imports_are, **new})
        return [Event(_KIND, details)]

    def is_models(self, one: Annotation) -> bool:
        """Whether it is a copy of a prediction, on which no person has spent any time."""
        return not one.seconds and (one.is_from_prediction or one.key in self._from_predictions)

    def is_imported(self, one: Annotation) -> bool:
        return one.is_bulk or one.key in self._marked_by_import

    def imported_marks(self, task: Task) -> list[Annotation]:
        """Marking an annotation by hand unmarks the others, so several marks are an import's."""
        marked = [one for one in task.annotations if one.is_marked and not one.is_skip]
        return [one for one in marked if len(marked) > 1 or self.is_imported(one)]

    def _truths(self, task: Task) -> list[Annotation]:
        marked = [one for one in task.annotations if one.is_marked and not one.is_skip]
        if self.imports_are == ANSWERS and self.imported_marks(task):
            return []
        return marked if len({one.label for one in marked}) == 1 else []

    def truth(self, task: Task, labels: Names) -> str | None:
        return next((label_of(one, labels) for one in self._truths(task)), None)

    def answers(self, task: Task) -> list[Annotation]:
        """The annotations that are people's work, and so are paid for."""
        truths = self._truths(task)
        return [
            one
            for one in task.annotations
            if not (one.is_skip or one in truths or self.is_models(one))
        ]


def label_of(annotation: Annotation, labels: Names) -> str | None:
    return labels.find(annotation.label) if annotation.label else None
