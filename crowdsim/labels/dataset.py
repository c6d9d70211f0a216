"""`Dataset`, which holds real answers in memory, whatever file they came from."""

import functools
import hashlib
from collections.abc import Mapping

import attrs
import numpy as np
from numpy.typing import NDArray

from crowdsim.common.arrays import Floats, Indices

#: Stands for a truth or a label that is not known.
UNKNOWN = -1
#: A crowd with a smaller `task_share` than this answered only some of the tasks.
FULL_TASK_SHARE = 0.9
_LEAST_STAND_INS, _CLEAR_Z = 50, 3.0


def left_out_text(left_out: Mapping[str, int]) -> str:
    """How many rows were left out and why, such as "3 rejected, 1 no label"."""
    return ", ".join(f"{count:,} {why}" for why, count in left_out.items())


@attrs.frozen(eq=False, kw_only=True)
class Dataset:
    """The answers, as parallel arrays of indices into the lists of names.

    A worker has at most one answer to a task, unless the workers are anonymous.
    """

    task_names: list[str]
    worker_names: list[str]
    options: list[str]
    task: Indices
    worker: Indices
    label: Indices
    #: By answer; NaN where the file gives no work time.
    seconds: Floats
    #: By answer; NaN where none was reported.
    confidence: Floats
    #: By task; UNKNOWN where there is none.
    truth: Indices
    #: By worker: assignments that they took and let expire.
    expired: Indices
    #: By worker; NaN where it is not known.
    prices: Floats
    #: By worker; empty if there are no crowds.
    crowds: list[str]
    #: The crowds that are each one model.
    models: list[str] = attrs.field(factory=list)
    #: Whether `options` is a scale, the lowest first.
    is_ordered: bool = False
    #: If so, there is one worker, who stands for them all and may answer a task many times.
    is_anonymous: bool = False
    #: What the user is told that the file is, such as "MTurk" or "long table".
    format: str
    #: The columns that were read, by role.
    columns: dict[str, str]
    #: How many rows were left out, by reason.
    left_out: dict[str, int]
    #: What else the reader had to decide.
    notes: list[str]

    @property
    def stand_in_count(self) -> int:
        """How many workers to simulate in place of anonymous ones."""
        return max(_LEAST_STAND_INS, 2 * int(np.bincount(self.task).max()))

    def with_stand_in_workers(self, rng: np.random.Generator) -> "Dataset":
        """Give anonymous answers at random to stand-in workers, who are therefore all alike."""
        size, order = self.stand_in_count, rng.permutation(len(self.task))
        order = order[np.argsort(self.task[order], kind="stable")]
        sizes = np.bincount(self.task)
        worker = np.empty_like(self.task)
        worker[order] = np.concatenate([rng.choice(size, count, replace=False) for count in sizes])
        return attrs.evolve(
            self,
            worker=worker,
            worker_names=[f"stand-in-{number}" for number in range(size)],
            expired=np.zeros(size, dtype=np.intp),
            prices=np.full(size, np.nan),
        )

    def reading_notes(self) -> list[str]:
        """What to tell the user about the reading: the rows left out, and then the notes."""
        reasons = left_out_text(self.left_out)
        return [f"rows left out: {reasons}"] * bool(reasons) + self.notes

    def select_tasks(self, tasks: NDArray[np.bool]) -> "Dataset":
        """The answers to some of the tasks. Every worker keeps their number."""
        part = self.select_answers(tasks[self.task])
        return attrs.evolve(
            part,
            task_names=[name for name, keep in zip(self.task_names, tasks, strict=True) if keep],
            task=(np.cumsum(tasks) - 1)[part.task],
            truth=self.truth[tasks],
        )

    def select_answers(self, kept: NDArray[np.bool]) -> "Dataset":
        """Some of the answers. Every task and worker keeps their number."""
        columns = ("task", "worker", "label", "seconds", "confidence")
        return attrs.evolve(self, **{name: getattr(self, name)[kept] for name in columns})

    @functools.cached_property
    def answers_by_worker(self) -> Indices:
        return np.bincount(self.worker, minlength=len(self.worker_names))

    def crowd_members(self) -> dict[str | None, NDArray[np.bool]]:
        """For each crowd, a mask of its workers. With no crowds, everybody is under None."""
        if not self.crowds:
            return {None: np.ones(len(self.worker_names), dtype=bool)}
        crowds = np.array(self.crowds, dtype=object)
        return {crowd: crowds == crowd for crowd in dict.fromkeys(self.crowds)}

    def task_share(self, members: NDArray[np.bool]) -> float:
        """The share of the tasks that any of these workers answered."""
        return len(np.unique(self.task[members[self.worker]])) / len(self.truth)

    @property
    def is_model(self) -> NDArray[np.bool]:
        """For each worker, whether it is a model."""
        crowds = self.crowds or [""] * len(self.worker_names)
        return np.array([crowd in self.models for crowd in crowds], dtype=bool)

    def vote_counts(self) -> NDArray[np.int64]:
        """The number of answers, by task and option."""
        counts = np.zeros((len(self.task_names), len(self.options)), dtype=np.int64)
        np.add.at(counts, (self.task, self.label), 1)
        return counts

    def majority(self) -> Indices:
        """Each task's most frequent label, and UNKNOWN where the vote is tied."""
        counts = self.vote_counts()
        tied = (counts == counts.max(axis=1, keepdims=True)).sum(axis=1) > 1
        return np.where(tied, UNKNOWN, counts.argmax(axis=1))

    def guess_error(self) -> float:
        """The error of giving every task with a truth the commonest true label."""
        counts = np.bincount(self.truth[self.truth != UNKNOWN])
        return float(1 - counts.max() / counts.sum())

    def has_more_on_disputes(self, z: float = _CLEAR_Z) -> bool:
        """Whether two answers agree clearly less often on the tasks that have more of them."""
        counts = self.vote_counts()
        counts = counts[counts.sum(axis=1) > 1]
        sizes = counts.sum(axis=1)
        agreeing = (counts * (counts - 1)).sum(axis=1) / (sizes * (sizes - 1))
        if not (len(sizes) and np.ptp(sizes) and np.ptp(agreeing)):
            return False
        return bool(np.corrcoef(sizes, agreeing)[0, 1] < -z / np.sqrt(len(sizes)))

    def digest(self) -> bytes:
        """A hash of everything that can affect a replay of these answers."""
        digest = hashlib.sha256(ascii((self.task_names, self.worker_names, self.options)).encode())
        digest.update(ascii((self.crowds, self.models, self.is_ordered)).encode())
        for column in (self.task, self.worker, self.label, self.seconds, self.truth):
            digest.update(column.tobytes())
        digest.update(self.confidence.tobytes() + self.prices.tobytes())
        return digest.digest()
