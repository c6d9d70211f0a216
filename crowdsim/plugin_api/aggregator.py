"""The base class of aggregators, which turn all the answers into one label for each task."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import attrs

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray


@attrs.frozen(eq=False)
class AnswerTable:
    """The answers that an aggregator is given. Tasks, workers and labels are numbered from 0.

    Attributes:
        task, worker, label: Three arrays with an entry for each answer. In answer `i`,
            `worker[i]` gave `label[i]` to `task[i]`.
        tasks, workers, options: How many there are of each.
        gold: The true label of each gold task, by task.
    """

    task: NDArray[np.intp]
    worker: NDArray[np.intp]
    label: NDArray[np.intp]
    tasks: int
    workers: int
    options: int
    gold: Mapping[int, int] = attrs.field(factory=dict)


class Aggregator:
    """Combines all the answers into one label for each task.

    Subclass it under `@attrs.define`. Its fields are the `aggregator_params` of a scenario.
    """

    def aggregate(self, answers: AnswerTable, rng: np.random.Generator) -> NDArray[np.float64]:
        """Return an array of shape (tasks, options): the probability of each label for each task.

        crowdsim takes each row's largest entry, breaks ties by a seeded draw, and leaves a task
        with no answer unlabelled.
        """
        raise NotImplementedError(f"{type(self).__name__} does not define aggregate()")
