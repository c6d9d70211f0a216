"""Strategies for tests: one made on the spot from a few functions, and two small fixed ones."""

import attrs
import trio

import crowdsim
from crowdsim.common.time_units import DAY


def scripted(**callbacks):
    """A strategy class with these methods, as in `scripted(start=lambda _, desk: desk.ask(0))`."""
    return type("Scripted", (crowdsim.Strategy,), callbacks)


@attrs.define
class OneEach(crowdsim.Strategy):
    """Asks each free worker the next task, and records what it hears."""

    _next: int = attrs.field(init=False, default=0)
    heard: list = attrs.field(init=False, factory=list)

    def worker_free(self, desk, worker):
        if self._next < len(desk.tasks):
            desk.ask(self._next, worker=worker)
            self._next += 1

    def answered(self, desk, answer):
        desk.decide(answer.task, answer.label)
        desk.record("task", answer.task)
        desk.record("worker", answer.worker)

    async def missed(self, desk, miss):
        await trio.lowlevel.checkpoint()
        self.heard.append((miss.task, miss.worker, miss.reason))
        desk.block(miss.worker)


@attrs.define
class FiftyADay(crowdsim.Strategy):
    released: int = attrs.field(init=False, default=0)

    def start(self, desk):
        self.woken(desk)

    def woken(self, desk):
        for task in desk.tasks[self.released : self.released + 50]:
            desk.ask(task)
        self.released += 50
        desk.wake_in(DAY)

    def answered(self, desk, answer):
        desk.decide(answer.task, answer.label)
