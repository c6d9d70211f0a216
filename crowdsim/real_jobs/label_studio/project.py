"""A Label Studio project in the job's terms, and what its queue does with a task."""

from collections.abc import Mapping, Sequence
from typing import Any

import attrs

from crowdsim.common.errors import InputError, listed, unknown
from crowdsim.labels.reading.cells import text_of

_FOR_ME, _FOR_OTHERS = "REQUEUE_FOR_ME", "REQUEUE_FOR_OTHERS"


@attrs.frozen(kw_only=True)
class Annotation:
    id: str
    created_at: str
    who: int | None
    #: None for a skip, and for one with no single choice.
    label: str | None
    is_skip: bool
    #: As ground truth.
    is_marked: bool
    #: Made by an import or a Data Manager action, and not edited since.
    is_bulk: bool
    is_from_prediction: bool
    seconds: float | None

    @property
    def key(self) -> str:
        """On SQLite, an import takes the numbers of what was deleted. So a number is not enough."""
        return f"{self.id}@{self.created_at}"


@attrs.define(kw_only=True)
class Task:
    id: int
    #: In seconds since 1970.
    created_at: float
    data: Mapping[str, Any]
    overlap: int
    is_labeled: bool
    has_prediction: bool
    annotations: Sequence[Annotation]

    @property
    def key(self) -> str:
        """Unlike its number, this is never given to another task."""
        return f"{self.id}@{self.created_at:.6f}"

    @property
    def authors(self) -> set[int | None]:
        """The queue does not give it to these again, whatever their annotation is."""
        return {one.who for one in self.annotations}


@attrs.frozen(kw_only=True)
class Project:
    #: Tells it from another server's project of the same number.
    created_at: str
    owner: int | None
    #: The name of the `Choices` tag that holds the label.
    question: str
    options: list[str]
    task_count: int
    skip_queue: str
    evaluates_annotators: bool

    def annotation(self, raw: Mapping[str, Any]) -> Annotation:
        own = [one for one in raw.get("result") or () if one.get("from_name") == self.question]
        choices = [choice for one in own for choice in (one.get("value") or {}).get("choices", ())]
        who, is_skip = raw.get("completed_by"), bool(raw.get("was_cancelled"))
        return Annotation(
            id=str(raw["id"]),
            created_at=str(raw.get("created_at")),
            who=who.get("id") if isinstance(who, dict) else who,
            label=text_of(choices[0]) if len(choices) == 1 and not is_skip else None,
            is_skip=is_skip,
            is_marked=bool(raw.get("ground_truth")),
            is_bulk=raw.get("updated_by") is None,
            is_from_prediction=raw.get("parent_prediction") is not None,
            seconds=raw.get("lead_time"),
        )

    def state_for(self, task: Task, wanted: int) -> tuple[int, bool]:
        """The `overlap` and `is_labeled` at which the queue hands the task to so many more people.

        The queue skips a labelled task, and one whose annotations have reached its overlap. One
        marked as ground truth is not among those, nor is a skip that is passed on to others.
        """
        counted = sum(
            not (one.is_marked or (one.is_skip and self.skip_queue == _FOR_OTHERS))
            for one in task.annotations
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


def question_of(config: Mapping[str, Any], wanted: str | None) -> tuple[str, list[str]]:
    """The name and the options of the one `Choices` tag, or of the one that the user named."""
    found = {name: tag["labels"] for name, tag in config.items() if tag.get("type") == "Choices"}
    if not found:
        raise InputError("the project's labelling setup has no <Choices>, which a job needs")
    if wanted is None and len(found) > 1:
        raise InputError(
            f"the project has several questions: {listed(found)}; choose one with --label"
        )
    if (name := wanted or next(iter(found))) not in found:
        raise InputError(f"--label: {unknown('question', name, found)}")
    return name, list(map(text_of, found[name]))
