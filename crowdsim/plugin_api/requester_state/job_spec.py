"""The description of a job that a requester starts with."""

from collections.abc import Mapping, Sequence

import attrs


@attrs.frozen(kw_only=True)
class JobSpec:
    """What a requester knows of the job. The tasks to label are numbered first, then the gold."""

    #: How many tasks there are to label.
    tasks: int
    #: The true label of each gold task.
    gold: Mapping[int, int]
    options: tuple[str, ...]
    type_names: tuple[str, ...]
    #: Each task's type, as an index into `type_names`.
    types: Sequence[int]
    #: Seeds the draws that break tied votes.
    tie_seed: int
    budget: float | None = None
    #: The crowds that are each one model.
    models: tuple[str, ...] = ()
    #: The cost of each mistake, as `[truth][label]`.
    mistake_costs: tuple[tuple[float, ...], ...] | None = None
    #: Whether the tasks arrive over time.
    is_stream: bool = False

    @property
    def size(self) -> int:
        """How many tasks there are, gold included."""
        return self.tasks + len(self.gold)
