"""What a strategy may need that a batch cannot give."""

from collections.abc import Callable, Collection, Iterator

from crowdsim.common.errors import quoted
from crowdsim.plugin_api.strategy import Strategy

# Each need is worded to follow "it" in an error message.
NEEDS_WORKER_FREE = "waits for workers to come online (worker_free)"
NEEDS_ONLINE = "reads who is online (desk.online)"
NEEDS_TIMERS = "sets a timer (desk.wake_in)"
NEEDS_DIRECT_REQUESTS = "asks one particular worker (desk.ask with worker=)"


def static_need(strategy: type[Strategy]) -> str | None:
    """The strategy's need, if it is the one that can be seen without running the strategy."""
    return NEEDS_WORKER_FREE if strategy.worker_free is not Strategy.worker_free else None


def unmet_need_message(strategy: str, need: str) -> str:
    """The error message for a strategy with this need."""
    return (
        f"{quoted(strategy)} cannot work in rounds: it {need}, but in rounds any worker may take "
        "a task, and the strategy can act only between batches"
    )


class NobodyOnline(Collection[int]):
    """An empty `desk.online`, which reports any attempt to read it."""

    def __init__(self, report_need: Callable[[str], None]) -> None:
        self._report_need = report_need

    def __iter__(self) -> Iterator[int]:
        self._report_need(NEEDS_ONLINE)
        return iter(())

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __contains__(self, worker: object) -> bool:
        return any(number == worker for number in self)
