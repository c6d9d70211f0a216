"""The two ways in which a request can end, as a strategy is told of them: an answer, or a miss."""

from typing import Literal, TypeAlias

import attrs

MissReason: TypeAlias = Literal["denied", "dropped", "expired", "unavailable"]


@attrs.define(weakref_slot=False)
class Answer:
    """A paid answer. `label` indexes `desk.options`; `seconds` is how long the work took.

    `confidence` is what the worker reports, from 0 to 1, if anything. It need not be true.
    """

    task: int
    worker: int
    label: int
    gold: bool
    seconds: float
    confidence: float | None = None


@attrs.frozen
class Miss:
    """A request for one worker, for one crowd or for a gold task that will bring no answer."""

    task: int
    worker: int | None
    crowd: str | None
    reason: MissReason
