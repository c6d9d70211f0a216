"""An aggregator: one label a task from all the answers collected."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import attrs

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray


@attrs.frozen(eq=False)
class AnswerTable:
    """Answers as three parallel arrays of indices, with the size of each index space.

    `gold` maps the tasks whose truth the requester knows to that truth.
    """

    task: NDArray[np.intp]
    worker: NDArray[np.intp]
    label: NDArray[np.intp]
    tasks: int
    workers: int
    options: int
    gold: Mapping[int, int] = attrs.field(factory=dict)


class Aggregator:
    """Subclass this as an attrs class, whose fields are the aggregator's parameters."""

    def aggregate(self, answers: AnswerTable, rng: np.random.Generator) -> NDArray[np.float64]:
        """A (tasks, options) array whose rows are probabilities.

        crowdsim takes each row's largest entry, breaks ties by a seeded draw, and leaves a task
        with no answer unlabelled.
        """
        raise NotImplementedError(f"{type(self).__name__} does not define aggregate()")
