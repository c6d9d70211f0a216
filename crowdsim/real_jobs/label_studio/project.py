"""A Label Studio project, its tasks and their annotations, and what its queue does with a task."""

from collections.abc import Sequence

import attrs

from crowdsim.common.errors import InputError, quoted_list, unknown
from crowdsim.common.json_types import Document
from crowdsim.labels.reading.cells import text_of

_FOR_ME, _FOR_OTHERS = "REQUEUE_FOR_ME", "REQUEUE_FOR_OTHERS"


@attrs.frozen(kw_only=True)
class Annotation:
    """One annotation on the server: an answer, a skip, a true label or a copy of a prediction."""

    id: str
    created_at: str
    #: The number of the account that made it.
    account: int | None
    #: None for a skip, and for one with no single choice.
    label: str | None
    is_skip: bool
    #: Whether it is marked as ground truth.
    is_marked: bool
    #: Whether it was made by an import or a Data Manager action, and not edited since.
    is_bulk: bool
    is_from_prediction: bool
    seconds: float | None

    @property
    def key(self) -> str:
        """A unique id. On SQLite an import reuses the numbers of deleted ones, so `id` is not."""
        return f"{self.id}@{self.created_at}"


@attrs.define(kw_only=True)
class ProjectTask:
    """One task on the server, with its annotations."""

    id: int
    #: In seconds since 1970.
    created_at: float
    data: Document
    overlap: int
    is_labeled: bool
    has_prediction: bool
    annotations: Sequence[Annotation]

    @property
    def key(self) -> str:
        """A unique id. Unlike the task's number, it is never given to another task."""
        return f"{self.id}@{self.created_at:.6f}"

    @property
    def authors(self) -> set[int | None]:
        """The accounts that have any annotation on it. The queue does not give it to them again."""
        return {annotation.account for annotation in self.annotations}

    @property
    def marked_annotations(self) -> list[Annotation]:
        """The annotations that are marked as ground truth, other than skips."""
        return [mark for mark in self.annotations if mark.is_marked and not mark.is_skip]


@attrs.frozen(kw_only=True)
class Project:
    """The settings of a project that matter to a job."""

    #: This tells it from another server's project of the same number.
    created_at: str
    owner: int | None
    #: The name of the `Choices` tag that holds the label.
    question: str
    options: list[str]
    task_count: int
    skip_queue: str
    evaluates_annotators: bool

    def annotation(self, raw: Document) -> Annotation:
        """An annotation from the server's JSON, with its answer to the project's question."""
        results = [
            result for result in raw.get("result") or () if result.get("from_name") == self.question
        ]
        choices = [
            choice
            for result in results
            for choice in (result.get("value") or {}).get("choices", ())
        ]
        account, is_skip = raw.get("completed_by"), bool(raw.get("was_cancelled"))
        return Annotation(
            id=str(raw["id"]),
            created_at=str(raw.get("created_at")),
            account=account.get("id") if isinstance(account, dict) else account,
            label=text_of(choices[0]) if len(choices) == 1 and not is_skip else None,
            is_skip=is_skip,
            is_marked=bool(raw.get("ground_truth")),
            is_bulk=raw.get("updated_by") is None,
            is_from_prediction=raw.get("parent_prediction") is not None,
            seconds=raw.get("lead_time"),
        )

    def state_for(self, task: ProjectTask, wanted: int) -> tuple[int, bool]:
        """The `overlap` and `is_labeled` at which the queue hands the task to so many more people.

        The queue skips a labelled task, and one whose annotations have reached its overlap. One
        marked as ground truth is not among those, nor is a skip that is passed on to others.
        """
        counted = sum(
            not (annotation.is_marked or (annotation.is_skip and self.skip_queue == _FOR_OTHERS))
            for annotation in task.annotations
        )
        return max(counted + wanted, 1), not wanted

    def why_unlimited(self) -> str | None:
        """The setting, if any, with which the queue hands out more than a task's overlap."""
        if self.skip_queue == _FOR_ME:
            return (
                "the project gives a skipped task back to the same person, and may do so again "
                f"after they have answered it; set its skip queue to {_FOR_OTHERS}"
            )
        if self.evaluates_annotators:
            return (
                "the project gives a task with ground truth to any number of people at once; set "
                "its annotator_evaluation_enabled to false"
            )
        return None


def question_of(config: Document, wanted: str | None) -> tuple[str, list[str]]:
    """The name and the options of the one `Choices` tag, or of the one that the user named."""
    questions = {
        name: tag["labels"] for name, tag in config.items() if tag.get("type") == "Choices"
    }
    if not questions:
        raise InputError("the project's labelling setup has no <Choices>, which a job needs")
    if wanted is None and len(questions) > 1:
        raise InputError(
            f"the project has several questions: {quoted_list(questions)}; choose one with --label"
        )
    if (name := wanted or next(iter(questions))) not in questions:
        raise InputError(f"--label: {unknown('question', name, questions)}")
    return name, list(map(text_of, questions[name]))
