"""How long the tasks of a stream waited for their labels."""

from collections.abc import Sequence

import attrs
import numpy as np

#: A limit on waiting is kept if at most this share of the tasks pass it.
MOST_LATE = 0.05
#: The metrics of a stream, each with the largest value that it can take.
WAIT_METRICS = {
    "wait_median": None,
    "wait_p95": None,
    "wait_mean": None,
    "late_share": 1.0,
    "backlog_mean": None,
    "backlog_max": None,
    "revised_share": 1.0,
}


@attrs.frozen
class StreamTimes:
    """When the tasks of a stream arrived and were labelled."""

    #: By task: when it arrives.
    arrivals: Sequence[float]
    #: By task: its first label and the time of that, or None if it never got one.
    first_labels: Sequence[tuple[object, float] | None]
    final_labels: Sequence[object]
    ended_at: float
    max_wait: float | None

    def metrics(self) -> dict[str, float | None]:
        """A task with no label is late. If it came before the run ended, it waited until then."""
        arrived = np.array([time for time in self.arrivals if time <= self.ended_at + 1e-6])
        if not len(arrived):
            return dict.fromkeys(WAIT_METRICS) | {
                "late_share": None if self.max_wait is None else 1.0
            }
        firsts = self.first_labels[: len(arrived)]
        is_labelled = np.array([first is not None for first in firsts])
        waited_until = np.maximum(
            [first[1] if first else self.ended_at for first in firsts], arrived
        )
        waits, labelled_at = waited_until - arrived, np.sort(waited_until[is_labelled])
        backlogs = np.searchsorted(arrived, arrived, "right") - np.searchsorted(
            labelled_at, arrived, "right"
        )
        revised = [
            first[0] != label
            for first, label in zip(firsts, self.final_labels, strict=False)
            if first
        ]
        on_time = np.count_nonzero(is_labelled & (waits <= (self.max_wait or np.inf)))
        late = (len(self.arrivals) - on_time) / len(self.arrivals)
        return {
            "wait_median": float(np.median(waits)),
            "wait_p95": float(np.quantile(waits, 0.95)),
            "wait_mean": float(waits.mean()),
            "late_share": None if self.max_wait is None else float(late),
            "backlog_mean": float(waits.sum() / self.ended_at) if self.ended_at else 0.0,
            "backlog_max": int(backlogs.max()),
            "revised_share": sum(revised) / len(arrived),
        }
