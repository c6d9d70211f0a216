"""The count of the answers to one task."""

import random
from collections.abc import Sequence


class Votes:
    """The answers to one task so far. The object is live: it changes as answers come.

    Attributes:
        counts: The number of answers for each option.
        total: The number of answers.
        lead: How many more votes the first option has than the second.
        last: The latest answer, or None.
    """

    __slots__ = ("_tie_seed", "counts", "last", "lead", "total")

    def __init__(self, options: int, tie_seed: int) -> None:
        self.counts = [0] * options
        self.total = self.lead = 0
        self.last: int | None = None
        self._tie_seed = tie_seed

    def add(self, label: int) -> None:
        """Count one answer. Only crowdsim calls this; a strategy must not."""
        counts = self.counts
        counts[label] += 1
        self.total += 1
        self.last = label
        if len(counts) == 2:
            self.lead = abs(counts[0] - counts[1])
        else:
            second, first = sorted(counts)[-2:]
            self.lead = first - second

    @property
    def top(self) -> int | None:
        """The option with most votes, or None while there are none. A tie is a seeded draw."""
        if self.lead:
            return self.counts.index(max(self.counts))
        return self.argmax(self.counts) if self.total else None

    def argmax(self, scores: Sequence[float]) -> int:
        """The option with the highest of your own scores, ties broken by this task's draw."""
        best = max(scores)
        tied = [option for option, score in enumerate(scores) if score == best]
        if len(tied) == 1:
            return tied[0]
        return tied[int(random.Random(self._tie_seed).random() * len(tied))]

    def __repr__(self) -> str:
        return f"Votes({self.counts})"
