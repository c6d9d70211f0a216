"""Where each task and annotation came from: a person, an import or a model.

The server forgets this when an annotation is edited or a prediction is deleted, so what was first
seen is kept in the journal.
"""

from collections.abc import Mapping

from crowdsim.real_jobs.journal.events import JournalEvent, OriginsDetails, OriginsEvent
from crowdsim.real_jobs.journal.job_state import JobState
from crowdsim.real_jobs.label_studio.project import Annotation, ProjectTask
from crowdsim.real_jobs.name_lookup import NameLookup

#: What imported annotations that are marked as ground truth may count as.
ANSWERS, GOLD = "answers", "gold"


class AnswerOrigins:
    """Tells people's answers from true labels, imports and copies of predictions."""

    def __init__(self, imports_are: str) -> None:
        #: `ANSWERS` or `GOLD`, for this run and as the journal has it.
        self.imports_are = imports_are
        self._journalled: str | None = None
        #: By the job's name for a task: the key of the server's task.
        self.keys: dict[str, str] = {}
        #: The keys of the annotations that an import marked, and of copies of predictions.
        self._marked_by_import: set[str] = set()
        self._from_predictions: set[str] = set()

    @classmethod
    def of(
        cls, job: JobState, tasks: Mapping[str, ProjectTask], imports_are: str | None
    ) -> "AnswerOrigins":
        """What the job's journal has of the origins. `imports_are` is the user's --imported."""
        origins = cls(ANSWERS)
        for event in job.events:
            if isinstance(event, OriginsEvent):
                origins._apply(event.details)
        # A job from before origins were journalled keeps the gold that it took from an import.
        has_imported_gold = job.is_live and any(
            origins.imported_marks(tasks[name]) for name in job.gold if name in tasks
        )
        default = origins._journalled or (GOLD if has_imported_gold else ANSWERS)
        origins.imports_are = imports_are or default
        return origins

    def _apply(self, details: OriginsDetails) -> None:
        self._journalled = details["imported"]
        self.keys |= details["tasks"]
        self._marked_by_import.update(details["marked_by_import"])
        self._marked_by_import.difference_update(details["unmarked"])
        self._from_predictions.update(details["from_predictions"])

    def learn(self, tasks: Mapping[str, ProjectTask]) -> list[JournalEvent]:
        """Take note of whatever is new about these tasks, and return the event that stores it."""
        annotations = [annotation for task in tasks.values() for annotation in task.annotations]
        # If one of these is marked again, that is somebody's own doing.
        unmarked = {annotation.key for annotation in annotations if not annotation.is_marked}
        marked = {mark.key for task in tasks.values() for mark in self.imported_marks(task)}
        copied = {
            annotation.key for annotation in annotations if self.is_copied_prediction(annotation)
        }
        new: OriginsDetails = {
            "imported": self.imports_are,
            "tasks": {name: t.key for name, t in tasks.items() if self.keys.get(name) != t.key},
            "marked_by_import": sorted(marked - self._marked_by_import),
            "unmarked": sorted(unmarked & self._marked_by_import),
            "from_predictions": sorted(copied - self._from_predictions),
        }
        facts = (new["tasks"], new["marked_by_import"], new["unmarked"], new["from_predictions"])
        if not any(facts) and self.imports_are == self._journalled:
            return []
        self._apply(new)
        return [OriginsEvent(new)]

    def is_copied_prediction(self, annotation: Annotation) -> bool:
        """Whether it is a copy of a prediction, on which no person has spent any time."""
        return not annotation.seconds and (
            annotation.is_from_prediction or annotation.key in self._from_predictions
        )

    def is_imported(self, annotation: Annotation) -> bool:
        return annotation.is_bulk or annotation.key in self._marked_by_import

    def imported_marks(self, task: ProjectTask) -> list[Annotation]:
        """The annotations that an import marked as ground truth.

        Marking an annotation by hand unmarks the others, so several marks are an import's.
        """
        marked = task.marked_annotations
        return [mark for mark in marked if len(marked) > 1 or self.is_imported(mark)]

    def _truths(self, task: ProjectTask) -> list[Annotation]:
        """The annotations that give the task's true label. They must all agree."""
        if self.imports_are == ANSWERS and self.imported_marks(task):
            return []
        marked = task.marked_annotations
        return marked if len({mark.label for mark in marked}) == 1 else []

    def truth(self, task: ProjectTask, labels: NameLookup) -> str | None:
        """The task's true label, if it is gold."""
        return next((label_of(mark, labels) for mark in self._truths(task)), None)

    def answers(self, task: ProjectTask) -> list[Annotation]:
        """The annotations that are people's work, and so are paid for."""
        truths = self._truths(task)
        return [
            annotation
            for annotation in task.annotations
            if not (
                annotation.is_skip or annotation in truths or self.is_copied_prediction(annotation)
            )
        ]


def label_of(annotation: Annotation, labels: NameLookup) -> str | None:
    """The job's label that the annotation chose, if it chose exactly one that the job has."""
    return labels.find(annotation.label) if annotation.label else None
