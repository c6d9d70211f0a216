"""How long the tasks of a stream waited for their labels."""

from collections.abc import Sequence

import attrs
import numpy as np

#: A limit on waiting is kept if at most this share of the tasks pass it.
MOST_LATE = 0.05
#: Each with the largest value that it can take.
WAITS = {
    "wait_median": None,
    "wait_p95": None,
    "wait_mean": None,
    "late_share": 1.0,
    "backlog_mean": None,
    "backlog_max": None,
    "revised_share": 1.0,
}


@attrs.frozen
class Stream:
    #: By task: when it arrives; and its first label, with the time of that.
    arrivals: Sequence[float]
    firsts: Sequence[tuple[object, float] | None]
    labels: Sequence[object]
    ended_at: float
    max_wait: float | None

    def metrics(self) -> dict[str, float | None]:
        """A task with no label is late. If it came before the run ended, it waited until then."""
        came = np.array([time for time in self.arrivals if time <= self.ended_at + 1e-6])
        if not len(came):
            return dict.fromkeys(WAITS) | {"late_share": None if self.max_wait is None else 1.0}
        firsts = self.firsts[: len(came)]
        is_labelled = np.array([first is not None for first in firsts])
        left = np.maximum([first[1] if first else self.ended_at for first in firsts], came)
        waits, gone = left - came, np.sort(left[is_labelled])
        backlogs = np.searchsorted(came, came, "right") - np.searchsorted(gone, came, "right")
        revised = [
            first[0] != label for first, label in zip(firsts, self.labels, strict=False) if first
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
            "revised_share": sum(revised) / len(came),
        }
