"""An answer in a real job, and the revisions that later correct, reject or withdraw it."""

from typing import NamedTuple

#: Why an answer no longer counts. A rejected one is not paid for, and a withdrawn one is.
REJECTED, WITHDRAWN = "rejected", "withdrawn"


class AnswerId(NamedTuple):
    """What tells one answer from every other."""

    task: str
    worker: str
    receipt: str | None


class JobAnswer(NamedTuple):
    """An answer as it was first given. The fields are the columns of the journal's `answers`."""

    task: str
    worker: str
    label: str
    seconds: float | None
    confidence: float | None
    #: The platform's own id for the answer, if the export has one.
    receipt: str | None

    @property
    def id(self) -> AnswerId:
        return AnswerId(self.task, self.worker, self.receipt)


class Revision(NamedTuple):
    """One version of an answer: its label, or else the reason why it has none."""

    label: str | None
    reason: str | None = None
    confidence: float | None = None
    #: When the export with this version was last saved, in seconds since 1970.
    saved: float = 0.0

    def is_like(self, other: "Revision") -> bool:
        return self.label == other.label and self.reason == other.reason
