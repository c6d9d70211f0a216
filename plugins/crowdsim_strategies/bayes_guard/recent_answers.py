"""The latest answers as arrays, with the sums that the model needs over them."""

import functools

import attrs
import numpy as np
from numpy.typing import NDArray

from crowdsim import Floats, Indices

_MOST_CELLS = 10_000_000


def median(values: Floats | Indices) -> float:
    """`np.median` takes several times as long on so few."""
    ordered = np.sort(values)
    return float(ordered[len(values) // 2] + ordered[(len(values) - 1) // 2]) / 2


def sum_rows(owner: Indices, rows: Floats, owners: int) -> Floats:
    return np.array([np.bincount(owner, column, owners) for column in rows.T], dtype=float).T


def take_rows(table: Floats, rows: Indices) -> Floats:
    """As `table[rows]`, but stored by column."""
    return table.T.take(rows, axis=1).T


@attrs.frozen
class Memory:
    """How much a refit looks at, and how hard."""

    answers: int
    #: The tasks that the models are judged on.
    tasks: int
    #: Of EM.
    steps: int

    def window(self, options: int) -> int:
        return min(self.answers, _MOST_CELLS // options)


class Window:
    """Answers ordered by worker, then by time. Tasks and workers are renumbered from 0."""

    def __init__(self, answers: Indices, options: int) -> None:
        #: Where each answer stands in the order of time.
        self.order = np.argsort(answers[:, 1], kind="stable")
        task, worker, self.label = answers[self.order, :3].T
        self.options = options
        self.tasks, self.task = np.unique(task, return_inverse=True)
        self.workers, self.worker, self.sizes = np.unique(
            worker, return_inverse=True, return_counts=True
        )
        self.place = np.arange(len(task))
        #: By worker: one past their last answer.
        self.ends = np.cumsum(self.sizes)
        self._stop = self.ends[self.worker]
        self._start = self._stop - self.sizes[self.worker]
        #: By answer: how many more its worker has given since.
        self.age = self._stop - 1 - self.place
        #: By answer: its cell in a table by task and label.
        self.vote = self.task * options + self.label

    @functools.cached_property
    def has_company(self) -> NDArray[np.bool]:
        """By answer: whether its task has another."""
        return np.asarray(np.bincount(self.task)[self.task] > 1)

    def only(self, kept: NDArray[np.bool]) -> "Window":
        answers = np.stack([self.tasks[self.task], self.workers[self.worker], self.label], axis=1)
        return Window(answers[kept], self.options)

    def since(self, values: Floats) -> Floats:
        """By answer: the sum over its worker's later answers."""
        totals = np.cumsum(values)
        return np.asarray(totals[self._stop - 1] - totals)

    def by_worker(self, values: Floats) -> Floats:
        return np.bincount(self.worker, values, len(self.workers)).astype(float)

    def in_ring(self, rings: Indices) -> Floats:
        """By answer: how many others of its worker's ring gave the same. Ring 0 is none."""
        own = rings[self.worker]
        cells = self.vote * (rings.max() + 1) + own
        return np.asarray((np.bincount(cells)[cells] - 1.0) * (own > 0))

    def around(self, values: Floats, before: Indices, after: Indices) -> Floats:
        """By stretch and answer: the sum over it and its neighbours in its worker's sequence."""
        totals = np.concatenate([[0.0], np.cumsum(values)])
        stop = np.minimum(self.place + after[:, None] + 1, self._stop)
        start = np.maximum(self.place - before[:, None], self._start)
        return np.asarray(totals.take(stop) - totals.take(start))
