"""The window of latest answers that a refit looks at, with the sums that it needs over them."""

import functools

import attrs
import numpy as np
from numpy.typing import NDArray

from crowdsim import Floats, Indices

#: Limits the memory of a refit, whose arrays have a cell for each answer and option.
_MAX_CELLS = 10_000_000


@attrs.frozen
class RefitLimits:
    """How much a refit looks at, and how long it works."""

    #: The most answers from people, of which the latest are kept.
    answers: int
    #: The most tasks that the models are judged on.
    tasks: int
    em_steps: int

    def window_size(self, options: int) -> int:
        """How many answers are kept."""
        return min(self.answers, _MAX_CELLS // options)


class AnswerWindow:
    """Answers as arrays, ordered by worker and then by time.

    Tasks and workers are renumbered from 0. `task`, `worker` and `label` have an entry for each
    answer, while `tasks` and `workers` give the original numbers.
    """

    def __init__(self, answers: Indices, options: int) -> None:
        """`answers` is in order of time, with the task, worker and label as its first columns."""
        #: Where each answer stands in the order of time.
        self.order = np.argsort(answers[:, 1], kind="stable")
        task, worker, self.label = answers[self.order, :3].T
        self.options = options
        self.tasks, self.task = np.unique(task, return_inverse=True)
        self.workers, self.worker, self.answer_counts = np.unique(
            worker, return_inverse=True, return_counts=True
        )
        self.index = np.arange(len(task))
        #: By worker: one past their last answer.
        self.ends = np.cumsum(self.answer_counts)
        self._stop = self.ends[self.worker]
        self._start = self._stop - self.answer_counts[self.worker]
        #: By answer: how many more its worker has given since.
        self.age = self._stop - 1 - self.index
        #: By answer: its cell in a table by task and label.
        self.vote = self.task * options + self.label

    @functools.cached_property
    def has_other_answers(self) -> NDArray[np.bool]:
        """By answer: whether its task has another answer."""
        return np.asarray(np.bincount(self.task)[self.task] > 1)

    @property
    def is_held_out(self) -> NDArray[np.bool]:
        """By answer: whether its task is in the third on which a suspected pattern is tested."""
        return np.asarray(self.tasks[self.task] % 3 == 0)

    def subset(self, kept: NDArray[np.bool]) -> "AnswerWindow":
        """A window of only these answers."""
        answers = np.stack([self.tasks[self.task], self.workers[self.worker], self.label], axis=1)
        return AnswerWindow(answers[kept], self.options)

    def sum_later(self, values: Floats) -> Floats:
        """By answer: the sum over its worker's later answers."""
        totals = np.cumsum(values)
        return np.asarray(totals[self._stop - 1] - totals)

    def by_worker(self, values: Floats) -> Floats:
        """Sum a value of each answer by worker."""
        return np.bincount(self.worker, values, len(self.workers)).astype(float)

    def ring_duplicates(self, rings: Indices) -> Floats:
        """By answer: how many others of its worker's ring gave the same. Ring 0 is none."""
        own = rings[self.worker]
        cells = self.vote * (rings.max() + 1) + own
        return np.asarray((np.bincount(cells)[cells] - 1.0) * (own > 0))

    def sum_around(self, values: Floats, before: Indices, after: Indices) -> Floats:
        """By span and answer: the sum over it and its worker's answers so many before and after."""
        totals = np.concatenate([[0.0], np.cumsum(values)])
        stop = np.minimum(self.index + after[:, None] + 1, self._stop)
        start = np.maximum(self.index - before[:, None], self._start)
        return np.asarray(totals.take(stop) - totals.take(start))
