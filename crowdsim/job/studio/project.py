"""A Label Studio project in the job's terms, and what its queue does with a task."""

from collections.abc import Mapping, Sequence
from typing import Any

import attrs

from crowdsim.errors import InputError, listed, unknown
from crowdsim.labels.cells import text_of

_FOR_OTHERS = "REQUEUE_FOR_OTHERS"


@attrs.frozen
class Annotation:
    id: str
    who: int | None
    #: None for a skip, and for one with no single choice.
    label: str | None
    is_skip: bool
    is_truth: bool
    seconds: float | None


@attrs.define
class Task:
    id: int
    data: Mapping[str, Any]
    overlap: int
    is_labeled: bool
    annotations: Sequence[Annotation]


@attrs.frozen(kw_only=True)
class Project:
    #: Tells it from another server's project of the same number.
    created_at: str
    #: The name of the `Choices` tag that holds the label.
    question: str
    options: list[str]
    skip_queue: str

    def annotation(self, raw: Mapping[str, Any]) -> Annotation:
        own = [one for one in raw.get("result") or () if one.get("from_name") == self.question]
        choices = [choice for one in own for choice in (one.get("value") or {}).get("choices", ())]
        who, is_skip = raw.get("completed_by"), bool(raw.get("was_cancelled"))
        return Annotation(
            str(raw["id"]),
            who.get("id") if isinstance(who, dict) else who,
            text_of(choices[0]) if len(choices) == 1 and not is_skip else None,
            is_skip,
            bool(raw.get("ground_truth")),
            raw.get("lead_time"),
        )

    def state_for(self, task: Task, wanted: int) -> tuple[int, bool]:
        """The `overlap` and `is_labeled` at which the queue hands the task to so many more people.

        The queue skips a labelled task, and one whose annotations have reached its overlap. A skip
        is one of those unless the project passes skipped tasks on to others.
        """
        counted = sum(not one.is_skip or self.skip_queue != _FOR_OTHERS for one in task.annotations)
        return max(counted + wanted, 1), not wanted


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
