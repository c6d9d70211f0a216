"""Real answers in memory, whatever file they came from."""

import hashlib

import attrs
import numpy as np
from numpy.typing import NDArray

UNKNOWN = -1


@attrs.frozen(eq=False, kw_only=True)
class Dataset:
    """One answer a (task, worker) pair, as parallel arrays of indices into the name lists."""

    task_names: list[str]
    worker_names: list[str]
    options: list[str]
    task: NDArray[np.intp]
    worker: NDArray[np.intp]
    label: NDArray[np.intp]
    #: By answer; NaN where the file gives no work time.
    seconds: NDArray[np.float64]
    #: By task; UNKNOWN where there is none.
    truth: NDArray[np.intp]
    #: By worker: assignments that they took and let expire.
    expired: NDArray[np.intp]
    format: str
    #: The columns that were read, by role.
    columns: dict[str, str]
    #: How many rows were left out, by reason.
    left_out: dict[str, int]
    #: What else the reader had to decide.
    notes: list[str]

    def remarks(self) -> list[str]:
        reasons = ", ".join(f"{count:,} {why}" for why, count in self.left_out.items())
        return [f"rows left out: {reasons}"] * bool(reasons) + self.notes

    def only(self, tasks: NDArray[np.bool]) -> "Dataset":
        """The answers to some of the tasks. Every worker keeps their number."""
        kept = tasks[self.task]
        return attrs.evolve(
            self,
            task_names=[name for name, keep in zip(self.task_names, tasks, strict=True) if keep],
            task=(np.cumsum(tasks) - 1)[self.task[kept]],
            worker=self.worker[kept],
            label=self.label[kept],
            seconds=self.seconds[kept],
            truth=self.truth[tasks],
        )

    def vote_counts(self) -> NDArray[np.int64]:
        counts = np.zeros((len(self.task_names), len(self.options)), dtype=np.int64)
        np.add.at(counts, (self.task, self.label), 1)
        return counts

    def majority(self) -> NDArray[np.intp]:
        """Each task's most frequent label, and UNKNOWN where the vote is tied."""
        counts = self.vote_counts()
        tied = (counts == counts.max(axis=1, keepdims=True)).sum(axis=1) > 1
        return np.where(tied, UNKNOWN, counts.argmax(axis=1))

    def digest(self) -> bytes:
        digest = hashlib.sha256(ascii((self.task_names, self.worker_names, self.options)).encode())
        for column in (self.task, self.worker, self.label, self.seconds, self.truth):
            digest.update(column.tobytes())
        return digest.digest()
