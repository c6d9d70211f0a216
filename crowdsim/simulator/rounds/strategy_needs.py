"""What a strategy may need that a batch cannot give."""

from collections.abc import Callable, Collection, Iterator

from crowdsim.common.errors import shown
from crowdsim.plugin_api.strategy import Strategy

WAITS = "waits for workers to come online (worker_free)"
LOOKS = "reads who is online (desk.online)"
WAKES = "sets a timer (desk.wake_in)"
AIMS = "asks one particular worker (desk.ask with worker=)"


def plain_need(strategy: type[Strategy]) -> str | None:
    """The one need that shows without running the strategy."""
    return WAITS if strategy.worker_free is not Strategy.worker_free else None


def cannot_give(strategy: str, need: str) -> str:
    return (
        f"{shown(strategy)} cannot work in rounds: it {need}, but in rounds any worker may take "
        "a task, and the strategy can act only between batches"
    )


class Nobody(Collection[int]):
    """An empty `desk.online`, which reports any attempt to read it."""

    def __init__(self, on_look: Callable[[str], None]) -> None:
        self._on_look = on_look

    def __iter__(self) -> Iterator[int]:
        self._on_look(LOOKS)
        return iter(())

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __contains__(self, worker: object) -> bool:
        return any(one == worker for one in self)
