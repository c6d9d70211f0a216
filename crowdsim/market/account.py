"""A worker's identity on the platform."""

from __future__ import annotations

from typing import TYPE_CHECKING

from crowdsim.market.ledger import UNITS, to_units
from crowdsim.plugin.strategy import Profile

if TYPE_CHECKING:
    from crowdsim.market.worker import WorkerAgent


class Account:
    """A worker as the platform knows them. A whitewasher has several, one after another."""

    __slots__ = ("name", "number", "person", "seats", "wage", "worker")

    def __init__(self, worker: WorkerAgent, name: str) -> None:
        self.worker, self.person, self.name = worker, worker.person, name
        self.wage = to_units(worker.person.price)
        #: What strategies call this account; dealt on first arrival.
        self.number: int | None = None
        self.seats = [requester.seat(self, worker.place) for requester in worker.market.requesters]
        if worker.market.recorder:
            worker.market.recorder.worker(self)

    def profile(self, price: int) -> Profile:
        person = self.person
        return Profile(price / UNITS, person.crowd, person.reputation, person.announced_capacity)
